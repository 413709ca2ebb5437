// An image's files, mounted in the machine with a layer to write in, and the commands that run in them.
//
// An image is { layers, binds, env, user, workdir, entrypoint, cmd }. Its layers are folders, the lowest first.
import { execFileSync } from 'node:child_process';
import { realpathSync } from 'node:fs';

export const pathOf = (program) =>
  realpathSync(execFileSync('sh', ['-c', 'command -v "$0"', program], { encoding: 'utf8' }).trim());

export async function mountRoot(machine, image) {
  const folder = machine.newFolder();
  const [path, layer] = [`${folder}/root`, `${folder}/layer`];
  await machine.sh(
    `cd "$1"; mkdir root layer work
    mount -t overlay -o "lowerdir=$2,upperdir=$1/layer,workdir=$1/work" root root`,
    folder,
    image.layers.toReversed().join(':'),
  );
  const root = {
    path,
    layer,
    bind: ({ source, target, isReadOnly = true }) =>
      machine.sh(
        `if [ -d "$1" ]; then mkdir -p "$2"; else mkdir -p "\${2%/*}"; touch "$2"; fi
        mount --bind -o "$3" "$1" "$2"`,
        source,
        path + target,
        isReadOnly ? 'ro' : 'rw',
      ),
    /** The words that run `command` in it as the image's user, and as the first of a process namespace. */
    words(command, { network, env = {} }) {
      const [user, group = 0] = image.user.split(':');
      const variables = Object.entries({ ...image.env, ...env }).map((pair) => pair.join('='));
      return [
        ...machine.enter(network),
        ...['sh', '-c', 'umask 022; exec env -i "$@"', 'sh', ...variables],
        ...[pathOf('unshare'), '--pid', '--fork', '--mount-proc', `--root=${path}`, `--wd=${image.workdir}`],
        ...[`--setuid=${user}`, `--setgid=${group}`, '--', ...command],
      ];
    },
    unmount: () => machine.sh('umount --recursive --lazy "$1"', path),
  };
  for (const bind of image.binds) await root.bind(bind);
  return root;
}

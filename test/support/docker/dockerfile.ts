// Replays a Dockerfile into layers, with a cache like Docker's. What it does not know is an error, and never skipped.
import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { contextPaths, patternOf } from './build-context.ts';
import { run } from './machine.ts';
import { mountRoot } from './root-folder.ts';

function unknown(what) {
  throw new Error(`the replay does not know ${what}`);
}

const plain = (text, pattern) => (pattern.test(text) ? text : unknown('this form'));

export function instructionsOf(text) {
  return text
    .replace(/^\s*#.*\n/gm, '')
    .replace(/\\\n/g, '')
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}

/** What RUN needs to reach this machine's registry, as a build behind a mirror would be given it. */
async function registryAccess() {
  const [binds, env] = [[], { npm_config_prefer_offline: 'true', npm_config_update_notifier: 'false' }];
  for (const name of ['cache', 'cafile', 'globalconfig', 'userconfig']) {
    const source = (await run(['npm', 'config', 'get', name])).trim();
    if (!existsSync(source)) continue;
    binds.push({ source, target: `/run/npm/${name}`, isReadOnly: name !== 'cache' });
    env[`npm_config_${name}`] = `/run/npm/${name}`;
  }
  for (const path of ['/etc/hosts', '/etc/resolv.conf']) binds.push({ source: path, target: path });
  for (const [name, value] of Object.entries(process.env))
    if (/^(npm_config_registry|(https?|no)_proxy)$/i.test(name)) env[name] = value;
  return { binds, env };
}

/** Of each path that COPY takes: where it is, and where it goes under the destination. */
function sourcesOf(globs, context) {
  const paths = contextPaths(context);
  return globs.flatMap((glob) => {
    const matches = paths.map((path) => patternOf(glob).exec(path)).filter(Boolean);
    if (matches.length === 0) throw new Error(`${glob} is not in the build context`);
    return matches.map(({ input, 1: named }) => {
      const stats = statSync(join(context, input));
      const isNamedFile = input === named && stats.isFile();
      return { from: join(context, input), under: input.slice(named.length), isNamedFile, stats };
    });
  });
}

/** Gives the function that builds an image. `pull` gives a base image by its name. */
export async function imageBuilder(machine, pull) {
  const registry = await registryAccess();
  const cache = new Map();

  async function withLayer(image, inputs, fill) {
    const key = createHash('sha256')
      .update(JSON.stringify([image, inputs]))
      .digest('hex');
    if (!cache.has(key)) {
      const root = await mountRoot(machine, image);
      await fill(root).finally(root.unmount);
      cache.set(key, root.layer);
    }
    return { layers: [...image.layers, cache.get(key)] };
  }

  /** Each gives what it changes of the image. */
  const steps = {
    FROM: (text, image) => (image ? unknown('a second stage') : pull(plain(text, /^\S+$/))),
    async WORKDIR(text, image) {
      const workdir = plain(text, /^\/[\w/]*$/);
      const make = (root) => machine.sh('mkdir -p "$1"', root.path + workdir);
      return { ...(await withLayer(image, workdir, make)), workdir };
    },
    /** Modes are kept, and root owns it all. */
    COPY(text, image, context) {
      const globs = plain(text, /^[^-[<]\S*( \S+)+$/).split(' ');
      const destination = globs.pop();
      const sources = sourcesOf(globs, context);
      const contents = sources.map(({ from, stats }) => [
        from,
        stats.mode,
        stats.isFile() && readFileSync(from, 'hex'),
      ]);
      return withLayer(image, [text, contents], async (root) => {
        const place = root.path + posix.resolve(image.workdir, destination);
        const isFolder = destination.endsWith('/') || !sources[0].isNamedFile;
        await machine.sh('mkdir -p "$1"', isFolder ? place : posix.dirname(place));
        for (const { from, under, isNamedFile, stats } of sources) {
          const to = machine.outside(join(place, isNamedFile && isFolder ? posix.basename(from) : under));
          if (stats.isFile()) copyFileSync(from, to);
          else mkdirSync(to, { recursive: true });
          if (under || isNamedFile) chmodSync(to, stats.mode);
        }
      });
    },
    RUN: (text, image) =>
      withLayer(image, plain(text, /^[^-[<]/), async (root) => {
        for (const bind of registry.binds) await root.bind(bind);
        await run(root.words(['/bin/sh', '-c', text], { network: 'outside', env: registry.env }));
      }),
    USER: (text) => ({ user: plain(text, /^\d+(:\d+)?$/) }),
    ENV: (text, { env }) => ({ env: { ...env, ...Object.fromEntries([plain(text, /^\w+=[\w/.-]*$/).split('=')]) } }),
    EXPOSE: () => ({}),
    ENTRYPOINT: (text) => ({ entrypoint: JSON.parse(plain(text, /^\[/)), cmd: [] }),
    CMD: (text) => ({ cmd: JSON.parse(plain(text, /^\[/)) }),
  };

  return async ({ context, dockerfile }) => {
    let image;
    for (const line of instructionsOf(readFileSync(join(context, dockerfile), 'utf8'))) {
      const [, name, text] = /^(\S+)\s*(.*)/.exec(line);
      try {
        image = { ...image, ...(await (steps[name] ?? unknown(name))(text, image, context)) };
      } catch (cause) {
        // On one line, since gw repeats only Compose's last few.
        throw new Error(`The build failed at "${line}": ${cause.message.replace(/\s+/g, ' ')}`, { cause });
      }
    }
    return image;
  };
}

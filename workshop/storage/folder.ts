import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import { gwHome } from '../../src/home.ts';

const CONFIG_FILE = 'config.yaml';
const STARTING_CONFIG = `# The settings of the workshop's gateway. After a change: gw workshop restart
deployment:
  admin:
    admin_key:
      - { name: workshop, role: admin, key: "\${{WORKSHOP_KEY}}" }
    allow_admin: ["\${{WORKSHOP_ADMINS:=127.0.0.0/8}}"]
    admin_listen: { ip: "\${{WORKSHOP_IP:=127.0.0.1}}", port: 9180 }
plugin_attr:
  prometheus:
    export_addr: { ip: "\${{WORKSHOP_IP:=127.0.0.1}}", port: 9091 }
`;

const textOf = (file: string): string | null => (existsSync(file) ? readFileSync(file, 'utf8') : null);

/** Where a workshop keeps everything. */
export class Folder {
  readonly root: string;
  /** The learner's files. */
  readonly work: string;
  readonly config: string;
  readonly data: string;
  readonly logFile: string;
  readonly trafficLease: string;
  /** The user's own. */
  readonly courses: string;

  constructor(root = join(gwHome(), 'workshop')) {
    this.root = root;
    this.work = join(root, 'files');
    this.config = join(this.work, CONFIG_FILE);
    this.data = join(root, 'data');
    this.courses = join(root, 'courses');
    this.logFile = join(root, 'gateway.log');
    this.trafficLease = join(root, 'traffic.lease');
  }

  /** Makes what a gateway needs to start, and leaves what is there. */
  prepare(): void {
    if (!existsSync(this.config)) this.writeLessonFiles({}, () => {});
  }

  /** Puts a lesson's files in place, and says whether config.yaml is now another. What the learner wrote is moved aside. */
  writeLessonFiles(files: Readonly<Record<string, string | null>>, onSetAside: (message: string) => void): boolean {
    const starters = join(this.root, 'starters');
    try {
      mkdirSync(starters, { recursive: true, mode: 0o700 });
      mkdirSync(this.work, { recursive: true });
      // A container reads these as another user, whatever the learner's umask. The root keeps other users out.
      chmodSync(this.root, 0o700);
      chmodSync(this.work, 0o755);
      const before = textOf(this.config);
      for (const [name, text] of Object.entries({ ...files, [CONFIG_FILE]: files[CONFIG_FILE] ?? STARTING_CONFIG })) {
        const [file, copy] = [join(this.work, name), join(starters, name)];
        if (![null, text, textOf(copy)].includes(textOf(file)))
          onSetAside(`Your ${name} is kept as ${this.#setAside(name)}.`);
        for (const path of [file, copy]) {
          if (text === null) rmSync(path, { force: true });
          else writeFileSync(path, text);
        }
        if (text !== null) chmodSync(file, 0o644);
      }
      return textOf(this.config) !== before;
    } catch (cause) {
      throw new GwError('BAD_FILE', `Cannot write the workshop's files: ${describeError(cause)}.`, {
        fix: 'Set GW_HOME to a folder that you can write to.',
        cause,
      });
    }
  }

  #setAside(name: string): string {
    mkdirSync(join(this.work, 'earlier'), { recursive: true });
    for (let count = 1; ; count++) {
      const place = join('earlier', `${count}-${name}`);
      if (existsSync(join(this.work, place))) continue;
      renameSync(join(this.work, name), join(this.work, place));
      return place;
    }
  }
}

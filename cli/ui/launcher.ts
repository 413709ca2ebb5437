// Starts a gateway for the UI, where none is running.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { namedServer, type Target } from '../../src/client/target.ts';
import { GwError } from '../../src/errors.ts';
import { gwHome } from '../../src/home.ts';
import { localGateways, readKeyFile } from '../../src/local-gateways.ts';
import { inPackage } from '../../src/package-root.ts';
import type { Launcher } from '../../tui/screens/ui.ts';
import { printNote } from '../output/messages.ts';

const USUAL_ADMIN_PORT = '9180';
const POLL_MS = 50;

export class LocalLauncher implements Launcher {
  /** How to reach the gateway, once it runs. */
  target: Target | undefined;
  readonly #args: readonly string[];
  readonly #logFile = join(gwHome(), 'serve.log');
  #started: { readonly child: ChildProcess; readonly outlivesUi: boolean } | undefined;

  /** Nothing for an address that `gw serve` would not listen on. */
  static at(url: string): LocalLauncher | undefined {
    const [, port] = /^http:\/\/(?:127\.0\.0\.1|localhost):(\d+)$/.exec(url) ?? [];
    return port === undefined ? undefined : new LocalLauncher(port);
  }

  private constructor(adminPort: string) {
    // Another Admin port means a second gateway, which must not take the first one's ports.
    const ports = ['--port', '--tls-port', '--control-port', '--metrics-port'].flatMap((flag) => [flag, '0']);
    this.#args = [
      'serve',
      ...(adminPort === USUAL_ADMIN_PORT ? [] : ['--admin-port', adminPort, '--host', '127.0.0.1', ...ports]),
    ];
  }

  get command(): string {
    return `gw ${this.#args.join(' ')}`;
  }

  get #stopCommand(): string {
    const isOnlyOne = localGateways().length === 1 && namedServer({}) === undefined;
    return isOnlyOne || !this.target ? 'gw stop' : `gw stop --server ${this.target.url}`;
  }

  async start({ outlivesUi }: { outlivesUi: boolean }): Promise<void> {
    if (this.#started && isRunning(this.#started.child)) return;
    mkdirSync(gwHome(), { recursive: true, mode: 0o700 });
    // The log of one that has ended may say why.
    const log = openSync(this.#logFile, this.#started ? 'a' : 'w', 0o600);
    // In a group of its own, so that a Ctrl-C in the editor does not reach it.
    const child = spawn(process.execPath, [inPackage('bin/gw.js'), ...this.#args], {
      stdio: ['ignore', log, log],
      detached: true,
    });
    closeSync(log);
    child.unref();
    this.#started = { child, outlivesUi };
    await once(child, 'spawn');
    while (isRunning(child)) {
      const note = localGateways().find(({ pid }) => pid === child.pid);
      if (note?.keyFile) {
        this.target = { url: note.adminUrl, key: readKeyFile(note.keyFile), keyFile: note.keyFile };
        return;
      }
      await sleep(POLL_MS);
    }
    const said = readFileSync(this.#logFile, 'utf8')
      .trim()
      .split('\n')
      .at(-1)
      ?.replace(/^error: /, '');
    throw new GwError('NOT_STARTED', said || 'The gateway stopped at once.');
  }

  /** Call it once the UI has given the terminal back. */
  async finish(): Promise<void> {
    if (!this.#started) return;
    const { child, outlivesUi } = this.#started;
    if (!isRunning(child)) return printNote(`The gateway had ended by itself. Its log is ${this.#logFile}.`);
    if (outlivesUi)
      return printNote(`The gateway is still running; \`${this.#stopCommand}\` stops it. Its log is ${this.#logFile}.`);
    child.ref();
    child.kill();
    await once(child, 'exit');
    printNote(`The gateway has stopped. Its rules are kept: \`${this.command}\` runs it again.`);
  }
}

const isRunning = ({ exitCode, signalCode }: ChildProcess): boolean => exitCode === null && signalCode === null;

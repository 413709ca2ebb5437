import { fork } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { startChild } from '../child.ts';
import { answers, ask, askJson, type HttpCall } from '../http.ts';
import { GATEWAY_PORTS, type GatewayPorts, type Ports, urlAt } from '../names.ts';
import type { Labels, Signals, Stack, StackOptions } from '../stack.ts';

const NAME = "The workshop's process";
const PATIENCE_MS = 45_000;

export interface DaemonOptions {
  readonly config: string;
  readonly key: string;
  readonly dataDir: string;
  readonly wanted: GatewayPorts;
}

/** It is reached and stopped over HTTP with the key, never by a process id that may since be another's. */
export class EmbeddedStack implements Stack {
  readonly #options: StackOptions;

  constructor(options: StackOptions) {
    this.#options = options;
  }

  async checkUsable(): Promise<void> {}

  isUp({ daemon }: Ports): Promise<boolean> {
    return answers(urlAt(daemon), this.#call('GET', '/'));
  }

  async up(wanted: Partial<Ports>, remember: (ports: Ports) => void): Promise<void> {
    const { folder, key } = this.#options;
    const { proxy, admin, metrics } = { ...GATEWAY_PORTS, ...wanted };
    const log = openSync(folder.logFile, 'w', 0o600);
    const daemon = fork(new URL('daemon-main.js', import.meta.url), {
      cwd: folder.work,
      detached: true,
      execArgv: [],
      stdio: ['ignore', log, log, 'ipc'],
    });
    closeSync(log);
    const options: DaemonOptions = {
      config: folder.config,
      key,
      dataDir: folder.data,
      wanted: { proxy, admin, metrics },
    };
    try {
      remember(await startChild<Ports>(daemon, options, NAME));
    } catch (error) {
      daemon.kill();
      throw error;
    }
    daemon.disconnect();
    daemon.unref();
  }

  async down(ports: Ports): Promise<void> {
    if (await this.isUp(ports)) await ask(NAME, urlAt(ports.daemon), this.#call('POST', '/stop'));
  }

  async restartGateway({ daemon }: Ports): Promise<void> {
    await ask(NAME, urlAt(daemon), this.#call('POST', '/restart'));
  }

  signals({ daemon, metrics }: Ports): Signals {
    const kept = <T>(path: string, of = ''): Promise<T> =>
      askJson(NAME, urlAt(daemon), this.#call('GET', `${path}?${new URLSearchParams({ of })}`));
    return {
      lagMs: 0,
      logs: (text) => kept('/logs', text),
      spans: (path) => kept('/spans', path),
      async total(metric) {
        const page = await ask('The metrics port', urlAt(metrics), { path: '/apisix/prometheus/metrics' });
        const samples = [...page.matchAll(new RegExp(`^${metric}(?:\\{.*\\})? (\\S+)$`, 'gm'))];
        return samples.reduce((sum, [, value]) => sum + Number(value), 0);
      },
    };
  }

  pages(): Labels {
    return {};
  }

  #call(method: string, path: string): HttpCall {
    return { method, path, headers: { 'x-api-key': this.#options.key }, timeoutMs: PATIENCE_MS };
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import { valueAt } from '../../src/json.ts';
import type { ServiceSetup } from '../sdk/background-service.ts';
import type { PluginInstaller } from './user-plugins/installer.ts';

/** How long services get to end. One that waits for a server must not hold up a shutdown or a reload. */
const STOP_MS = 1000;

type Host = Pick<ServiceSetup, 'log' | 'cluster' | 'node'>;

/** Runs the background service of each plugin that is switched on. */
export class BackgroundServices {
  readonly #plugins: Pick<PluginInstaller, 'registry' | 'current'>;
  readonly #host: Host;
  #stop = new AbortController();
  #ended: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(plugins: Pick<PluginInstaller, 'registry' | 'current'>, host: Host) {
    this.#plugins = plugins;
    this.#host = host;
  }

  /** Ends those that run, and starts those of the plugins as they are now. */
  async restart(): Promise<void> {
    await this.#stopAll();
    if (this.#isClosed) return;
    this.#stop = new AbortController();
    const { registry, current } = this.#plugins;
    const { signal } = this.#stop;
    this.#ended = Promise.all(
      [...registry.plugins.values()].map(async ({ name, declares }) => {
        const [attributes, isListed] = [valueAt(current.attributes, [name]), current.enabled?.includes(name) === true];
        try {
          await declares?.backgroundService?.({ ...this.#host, signal, attributes, isListed });
        } catch (error) {
          if (!signal.aborted)
            this.#host.log.error('a background service failed', { plugin: name, cause: describeError(error) });
        }
      }),
    );
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#stopAll();
  }

  async #stopAll(): Promise<void> {
    this.#stop.abort();
    const wait = new AbortController();
    await Promise.race([this.#ended, sleep(STOP_MS, undefined, { signal: wait.signal })]);
    wait.abort();
  }
}

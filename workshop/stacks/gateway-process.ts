import { type ChildProcess, fork } from 'node:child_process';
import type { ServeFlags } from '../../gateway/settings/settings.ts';
import { errorCode } from '../../src/errors.ts';
import { startChild } from './child.ts';
import { freePorts } from './free-ports.ts';
import { aliasesFor, type GatewayPorts, LOOPBACK, type Ports } from './names.ts';

export const ANY_PORTS: GatewayPorts = { proxy: 0, admin: 0, metrics: 0 };
const STOP_MS = 6000;
const PORT_TRIES = 3;

export interface GatewayProcessOptions {
  readonly config: string;
  readonly key: string;
  readonly dataDir: string;
  readonly wanted: GatewayPorts;
  /** The stack's ports, once this gateway's are known. */
  stackPorts(own: GatewayPorts): Ports;
  onLog(text: string): void;
}

/** A process of its own, since it runs the learner's code. */
export class GatewayProcess {
  readonly ports: GatewayPorts;
  readonly exited: Promise<void>;
  readonly #child: ChildProcess;

  private constructor(ports: GatewayPorts, { key, onLog }: GatewayProcessOptions) {
    this.ports = ports;
    this.#child = fork(new URL('gateway-main.js', import.meta.url), {
      env: { ...process.env, WORKSHOP_KEY: key },
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      serialization: 'advanced',
      execArgv: [],
      // Out of reach of a Ctrl-C, so that it always ends in order.
      detached: true,
    });
    this.#child.stderr?.setEncoding('utf8').on('data', onLog);
    this.exited = new Promise((resolve) => this.#child.once('exit', () => resolve()));
  }

  static async start(options: GatewayProcessOptions, triesLeft = PORT_TRIES): Promise<GatewayProcess> {
    const ports = await freePorts(options.wanted);
    const gateway = new GatewayProcess(ports, options);
    const flags: ServeFlags = {
      config: options.config,
      dataDir: options.dataDir,
      workers: 1,
      host: LOOPBACK,
      port: ports.proxy,
      adminPort: ports.admin,
      metricsPort: ports.metrics,
      tlsPort: 'off',
      controlPort: 'off',
      aliases: aliasesFor(options.stackPorts(ports), ports.proxy),
    };
    try {
      await startChild(gateway.#child, flags, 'The gateway');
      return gateway;
    } catch (error) {
      await gateway.stop();
      if (errorCode(error) !== 'PORT_IN_USE' || triesLeft === 1) throw error;
      return GatewayProcess.start({ ...options, wanted: ANY_PORTS }, triesLeft - 1);
    }
  }

  /** It sends the logs and traces that it still has. */
  async stop(patienceMs = STOP_MS): Promise<void> {
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), patienceMs);
    if (this.#child.connected) this.#child.disconnect();
    await this.exited;
    clearTimeout(timer);
  }
}

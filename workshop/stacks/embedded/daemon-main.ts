// The embedded stack's process: the services, the receivers, and the gateway as its child.
import { existsSync } from 'node:fs';
import { SerialQueue } from '../../../gateway/base/serial-queue.ts';
import { auth } from '../../services/auth.ts';
import { httpbin } from '../../services/httpbin.ts';
import type { ServiceName } from '../../services/ports.ts';
import { pricing } from '../../services/pricing.ts';
import { type Answer, type Call, refusal, type Service, serve } from '../../services/service.ts';
import { shop } from '../../services/shop.ts';
import { STOCK_NODES } from '../../services/stock.ts';
import { onStartMessage } from '../child.ts';
import { GatewayProcess } from '../gateway-process.ts';
import { type GatewayPorts, LOOPBACK, type Ports } from '../names.ts';
import type { LogEntry, TraceSpan } from '../stack.ts';
import type { DaemonOptions } from './embedded-stack.ts';
import { receiveLogs, receiveTraces, SignalBuffer } from './receivers.ts';

const FOLDER_CHECK_MS = 2000;

class Daemon {
  readonly #options: DaemonOptions;
  readonly #logs = new SignalBuffer<LogEntry>();
  readonly #spans = new SignalBuffer<TraceSpan>();
  readonly #turns = new SerialQueue();
  readonly #servicePorts: Record<string, number> = {};
  #gateway: GatewayProcess | undefined;

  constructor(options: DaemonOptions) {
    this.#options = options;
  }

  async start(): Promise<Ports> {
    const services: Record<ServiceName | 'daemon', Service> = {
      httpbin,
      shop,
      auth,
      pricing,
      ...STOCK_NODES,
      loki: (call) => receiveLogs(this.#logs, call),
      jaeger: (call) => receiveTraces(this.#spans, call),
      daemon: (call) => this.#control(call),
    };
    for (const [name, service] of Object.entries(services))
      this.#servicePorts[name] = await serve(service, LOOPBACK, 0);
    const ports = await this.#startGateway(this.#options.wanted);
    // Once its folder is deleted, nothing could find this process to stop it.
    setInterval(() => existsSync(this.#options.dataDir) || this.#stop(), FOLDER_CHECK_MS);
    return ports;
  }

  async #control({ method, url, headers }: Call): Promise<Answer> {
    if (headers['x-api-key'] !== this.#options.key) return refusal(401, 'This is for gw workshop.');
    const wanted = url.searchParams.get('of');
    switch (`${method} ${url.pathname}`) {
      case 'GET /':
        return this.#turns.run(async () => (this.#gateway ? {} : refusal(503, 'It is stopping.')));
      case 'GET /logs':
        return { body: this.#logs.find(wanted ? ({ line }) => line.includes(wanted) : undefined) };
      case 'GET /spans':
        return { body: this.#spans.find(wanted ? ({ attributes }) => attributes['url.path'] === wanted : undefined) };
      case 'POST /restart':
        return this.#restart().then(() => ({}));
      case 'POST /stop':
        return this.#stop().then(() => ({}));
      default:
        return refusal(404, 'There is no such call.');
    }
  }

  async #startGateway(wanted: GatewayPorts): Promise<Ports> {
    const stackPorts = (own: GatewayPorts): Ports => ({ ...this.#servicePorts, ...own }) as Ports;
    const onLog = (text: string): boolean => process.stderr.write(text);
    const gateway = await GatewayProcess.start({ ...this.#options, wanted, stackPorts, onLog });
    this.#gateway = gateway;
    // A stack without its gateway counts as down, so that the next command starts it afresh.
    void gateway.exited.then(() => this.#gateway === gateway && process.exit(1));
    return stackPorts(gateway.ports);
  }

  async #stopGateway(): Promise<GatewayPorts | undefined> {
    const gateway = this.#gateway;
    this.#gateway = undefined;
    await gateway?.stop();
    return gateway?.ports;
  }

  #restart(): Promise<void> {
    return this.#turns.run(async () => {
      const before = await this.#stopGateway();
      try {
        const after = before && (await this.#startGateway(before));
        if (!after || Object.entries(before).some(([name, port]) => after[name] !== port))
          throw new Error('its port was taken meanwhile. `gw workshop up` finds another.');
      } catch (error) {
        void this.#stop();
        throw error;
      }
    });
  }

  #stop(): Promise<void> {
    return this.#turns.run(async () => {
      await this.#stopGateway();
      // After the answer has gone out.
      setTimeout(() => process.exit(), 50);
    });
  }
}

onStartMessage((options: DaemonOptions) => new Daemon(options).start());

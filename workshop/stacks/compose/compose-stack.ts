import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { GwError } from '../../../src/errors.ts';
import { inPackage } from '../../../src/package-root.ts';
import { freePorts } from '../free-ports.ts';
import { answers } from '../http.ts';
import { GATEWAY_PORTS, type Ports, urlAt } from '../names.ts';
import type { Labels, Notify, Signals, Stack, StackOptions } from '../stack.ts';
import { findCompose, runCompose } from './compose-command.ts';
import { copyMountedFiles } from './mounted-files.ts';
import { QueryApis } from './query-apis.ts';

const STACK_FOLDER = inPackage('workshop/stacks/compose');
const USUAL_PORTS = {
  ...GATEWAY_PORTS,
  grafana: 13000,
  prometheus: 19090,
  jaegerUi: 16686,
  httpbin: 0,
  shop: 0,
  auth: 0,
  pricing: 0,
  loki: 0,
  jaeger: 0,
  stock1: 0,
  stock2: 0,
  stock3: 0,
};
const HEALTHY_WITHIN_MS = 180_000;
const POLL_MS = 500;

/** By container. They are asked from outside, since docker-compose 1 cannot wait for health. */
const HEALTH: Readonly<Record<string, readonly [port: keyof typeof USUAL_PORTS, path: string]>> = {
  gateway: ['admin', '/gw/status'],
  httpbin: ['httpbin', '/status/200'],
  demo: ['shop', '/about'],
  prometheus: ['prometheus', '/-/ready'],
  loki: ['loki', '/ready'],
  jaeger: ['jaegerUi', '/api/services'],
  grafana: ['grafana', '/api/health'],
};

export class ComposeStack implements Stack {
  readonly #options: StackOptions;
  /** Each GW_HOME has containers of its own. */
  readonly #project: string;
  /** Where the files that Prometheus and Grafana mount are copied to. */
  readonly #configs: string;
  #compose: readonly string[] | undefined;

  constructor(options: StackOptions) {
    this.#options = options;
    this.#configs = join(options.folder.root, 'compose');
    this.#project = `gw-workshop-${createHash('sha256').update(options.folder.root).digest('hex').slice(0, 8)}`;
  }

  async checkUsable(): Promise<void> {
    this.#compose ??= await findCompose();
  }

  async isUp(ports: Ports): Promise<boolean> {
    return (await this.#unhealthy(ports, Object.keys(HEALTH))).length === 0;
  }

  async up(wanted: Partial<Ports>, remember: (ports: Ports) => void, notify: Notify): Promise<void> {
    const usual = { ...USUAL_PORTS, ...wanted } as Ports;
    const isPartlyUp = (await this.#running(usual)).length > 0;
    // One slow or stopped container must not cost the others their metrics, logs and traces.
    const mayResume = isPartlyUp && Object.keys(USUAL_PORTS).every((name) => wanted[name]);
    if (isPartlyUp && !mayResume) await this.down(usual);
    const ports = mayResume ? usual : ((await freePorts(usual)) as Ports);
    remember(ports);
    copyMountedFiles(STACK_FOLDER, this.#configs);
    notify('Starting the containers. The first time, their images are fetched and built, which takes some minutes.');
    await this.#run(ports, ['up', '-d', '--build'], notify);
    await this.#waitFor(ports, Object.keys(HEALTH), notify);
  }

  async down(ports: Ports, { forget } = { forget: false }): Promise<void> {
    await this.#run(ports, ['down', ...(forget ? ['--volumes', '--rmi', 'local'] : [])]);
  }

  async restartGateway(ports: Ports): Promise<void> {
    await this.#run(ports, ['restart', 'gateway']);
    await this.#waitFor(ports, ['gateway'], () => {});
  }

  signals(ports: Ports): Signals {
    return new QueryApis(ports);
  }

  pages({ grafana, prometheus, jaegerUi }: Ports): Labels {
    return { Grafana: urlAt(grafana), Prometheus: urlAt(prometheus), Jaeger: urlAt(jaegerUi) };
  }

  async #waitFor(ports: Ports, names: readonly string[], notify: Notify): Promise<void> {
    const deadline = Date.now() + HEALTHY_WITHIN_MS;
    for (let said = ''; ; await sleep(POLL_MS)) {
      const waiting = await this.#unhealthy(ports, names);
      if (waiting.length === 0) return;
      const running = await this.#running(ports);
      const stopped = waiting.find((name) => !running.includes(name));
      if (stopped || Date.now() > deadline) {
        const name = stopped ?? (waiting[0] as string);
        const lastWords = await this.#run(ports, ['logs', '--no-color', '--tail', '3', name]);
        const what = stopped ? 'has stopped' : `is not healthy after ${HEALTHY_WITHIN_MS / 1000} s`;
        throw new GwError('COMPOSE_FAILED', `The container ${name} ${what}. It said: ${lastWords.join(' ')}`);
      }
      if (said !== waiting.join(', ')) notify(`Waiting for ${waiting.join(', ')}…`);
      said = waiting.join(', ');
    }
  }

  async #unhealthy(ports: Ports, names: readonly string[]): Promise<string[]> {
    const probes = Object.entries(HEALTH).filter(([name]) => names.includes(name));
    const verdicts = probes.map(async ([name, [port, path]]) => {
      const headers: Labels = port === 'admin' ? { 'x-api-key': this.#options.key } : {};
      return (await answers(urlAt(ports[port]), { path, headers })) ? [] : [name];
    });
    return (await Promise.all(verdicts)).flat();
  }

  #running(ports: Ports): Promise<string[]> {
    return this.#run(ports, ['ps', '--services', '--filter', 'status=running']);
  }

  async #run(ports: Ports, args: readonly string[], notify?: Notify): Promise<string[]> {
    await this.checkUsable();
    const { folder, key } = this.#options;
    const variables = Object.entries(ports).map(([name, port]) => [
      `WORKSHOP_PORT_${name.toUpperCase()}`,
      port ? String(port) : '',
    ]);
    const env = {
      ...Object.fromEntries(variables),
      WORKSHOP_KEY: key,
      WORKSHOP_FOLDER: folder.work,
      WORKSHOP_CONFIGS: this.#configs,
    };
    const file = join(STACK_FOLDER, 'docker-compose.yml');
    return runCompose([...(this.#compose ?? []), '-p', this.#project, '-f', file, ...args], env, notify);
  }
}

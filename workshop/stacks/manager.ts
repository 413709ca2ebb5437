import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { AdminClient } from '../../src/client/admin-client.ts';
import { isObject, type JsonObject } from '../../src/json.ts';
import { readStateFile, writeStateFile } from '../../src/state-file.ts';
import type { StackValues } from '../catalogue/placeholders.ts';
import { SERVICE_PORTS } from '../services/ports.ts';
import type { Folder } from '../storage/folder.ts';
import { ComposeStack } from './compose/compose-stack.ts';
import { EmbeddedStack } from './embedded/embedded-stack.ts';
import { type Ports, urlAt } from './names.ts';
import { type Notify, STACK_KINDS, type Stack, type StackKind, type StackOptions } from './stack.ts';

const FORMAT_VERSION = 1;
const STACKS = { embedded: EmbeddedStack, compose: ComposeStack };

interface StackRecord {
  readonly stack: StackKind;
  readonly key: string;
  readonly ports: Ports;
}

const isWhole = ({ stack, key, ports }: JsonObject): boolean =>
  STACK_KINDS.some((kind) => kind === stack) &&
  typeof key === 'string' &&
  isObject(ports) &&
  Object.values(ports).every((port) => Number.isInteger(port) && Number(port) > 0 && Number(port) < 65536);

/** A stack that has been started, and where it is. */
export class RunningStack implements StackOptions {
  readonly folder: Folder;
  readonly kind: StackKind;
  readonly key: string;
  readonly ports: Ports;
  readonly stack: Stack;
  readonly values: StackValues;

  constructor(folder: Folder, { stack, key, ports }: StackRecord) {
    this.folder = folder;
    this.kind = stack;
    this.key = key;
    this.ports = ports;
    this.stack = new STACKS[stack](this);
    this.values = {
      proxy: urlAt(ports.proxy),
      admin: urlAt(ports.admin),
      metrics: urlAt(ports.metrics),
      secret: createHash('sha256').update(key).digest('hex').slice(0, 12),
    };
  }

  /** One that an earlier release started lacks the services that have been added since. */
  get hasAllServices(): boolean {
    return Object.keys(SERVICE_PORTS).every((name) => name in this.ports);
  }

  async withAdmin<T>(work: (client: AdminClient) => Promise<T>): Promise<T> {
    const client = new AdminClient({ url: this.values.admin, key: this.key });
    return work(client).finally(() => client.close());
  }
}

/** Starts and stops the one stack that a workshop has. Its key and ports are kept, so that open shells go on working. */
export class StackManager {
  readonly #folder: Folder;
  readonly #file: string;
  readonly #firstChoice: Partial<Ports>;

  constructor(folder: Folder, firstChoice: Partial<Ports> = {}) {
    this.#folder = folder;
    this.#file = join(folder.root, 'stack.json');
    this.#firstChoice = firstChoice;
  }

  /** The one that was started last, whether or not it still runs. */
  get last(): RunningStack | undefined {
    const record = readStateFile(this.#file, FORMAT_VERSION, isWhole) as StackRecord | undefined;
    return record && new RunningStack(this.#folder, record);
  }

  async running(): Promise<RunningStack | undefined> {
    const { last } = this;
    return last?.hasAllServices && (await last.stack.isUp(last.ports)) ? last : undefined;
  }

  /** `beforeStart` runs once it is clear that the stack can be used, and nothing of another is running. */
  async start(kind: StackKind, notify: Notify, beforeStart: () => void): Promise<RunningStack> {
    const { last } = this;
    const key = last?.key ?? randomBytes(16).toString('hex');
    const stack = new STACKS[kind]({ folder: this.#folder, key });
    await stack.checkUsable();
    if (last && (last.kind !== kind || !last.hasAllServices)) await this.#leave(last);
    beforeStart();
    const remember = (ports: Ports): void => writeStateFile(this.#file, FORMAT_VERSION, { stack: kind, key, ports });
    try {
      await stack.up(last?.kind === kind ? last.ports : this.#firstChoice, remember, notify);
    } catch (error) {
      // Another terminal may have been quicker.
      if ((await this.running())?.kind !== kind) throw error;
    }
    return this.last as RunningStack;
  }

  async #leave({ stack, ports }: RunningStack): Promise<void> {
    const isUsable = await stack.checkUsable().then(
      () => true,
      () => false,
    );
    if (isUsable) await stack.down(ports);
  }
}

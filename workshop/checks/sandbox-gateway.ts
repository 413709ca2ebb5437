import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AdminClient } from '../../src/client/admin-client.ts';
import { describeError, GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { isObject, type JsonObject, withValueAt } from '../../src/json.ts';
import { ANY_PORTS, GatewayProcess } from '../stacks/gateway-process.ts';
import type { RunningStack } from '../stacks/manager.ts';
import { urlAt } from '../stacks/names.ts';

const LOG_LINES = 2;
/** How long a sandbox may take to stop when nobody waits for its logs and traces. */
const HASTY_STOP_MS = 300;

/**
 * A short-lived gateway with the learner's rules, config.yaml and plugins, and the stack's services behind it. Checks
 * send their requests here, so its quotas are always fresh, and the learner's are never spent.
 */
export class SandboxGateway {
  readonly proxyUrl: string;
  readonly admin: AdminClient;
  readonly #process: GatewayProcess;
  readonly #dataDir: string;
  readonly #log: string[];

  private constructor(process: GatewayProcess, key: string, dataDir: string, log: string[]) {
    this.#process = process;
    this.#dataDir = dataDir;
    this.#log = log;
    this.proxyUrl = urlAt(process.ports.proxy);
    this.admin = new AdminClient({ url: urlAt(process.ports.admin), key });
  }

  /** It throws BAD_WORK for what the learner has to put right. */
  static async start({ folder, key, ports }: RunningStack, rules: readonly LiveRule[]): Promise<SandboxGateway> {
    const dataDir = mkdtempSync(join(tmpdir(), 'gw-check-'));
    const log: string[] = [];
    const onLog = (text: string): unknown => log.splice(0, log.push(...text.trim().split('\n')) - LOG_LINES);
    let sandbox: SandboxGateway | undefined;
    try {
      const options = { config: folder.config, key, dataDir, wanted: ANY_PORTS, stackPorts: () => ports, onLog };
      sandbox = new SandboxGateway(
        await GatewayProcess.start(options).catch(blame('A gateway cannot start with your files')),
        key,
        dataDir,
        log,
      );
      await sandbox.#checkAccess();
      await sandbox.#take(rules).catch(blame('A copy of your gateway refuses your rules'));
      return sandbox;
    } catch (error) {
      await sandbox?.stop();
      rmSync(dataDir, { recursive: true, force: true });
      throw error;
    }
  }

  /** Its latest warnings and errors, without their times. */
  get log(): string[] {
    return this.#log.filter((line) => /^\S+ (warn|error) /.test(line)).map((line) => line.replace(/^\S+ /, ''));
  }

  async stop({ flush = false } = {}): Promise<void> {
    await this.admin.close();
    await this.#process.stop(flush ? undefined : HASTY_STOP_MS);
    rmSync(this.#dataDir, { recursive: true, force: true });
  }

  async #checkAccess(): Promise<void> {
    try {
      await this.admin.status();
      if (await this.admin.mayWrite()) return;
    } catch {
      // Whatever the refusal, the remedy is the same.
    }
    throw new GwError(
      'BAD_WORK',
      'This config.yaml would lock the workshop out of the gateway. Put back the admin key called workshop, and allow_admin.',
    );
  }

  async #take(rules: readonly LiveRule[]): Promise<void> {
    // A gateway never gives out a certificate's private key, and checks use neither TLS nor streams.
    const edits = rules
      .filter(({ kind }) => kind !== 'ssl' && kind !== 'stream_route')
      .toSorted((a, b) => (a.createdIndex ?? 0) - (b.createdIndex ?? 0))
      .map(({ kind, id, value }) => ({ kind, id, value: withOwnCounters(value) }));
    // Of two equal routes the older wins, so they are made in turn.
    const routes = edits.filter(({ kind }) => kind === 'route');
    for (const batch of [edits.filter(({ kind }) => kind !== 'route'), ...routes.map((route) => [route])])
      if (batch.length > 0) await this.admin.rules.apply(batch);
  }
}

function blame(what: string): (cause: unknown) => never {
  return (cause) => {
    throw new GwError('BAD_WORK', `${what}: ${describeError(cause)}`, { cause });
  };
}

export function limitersOf({ plugins }: JsonObject): string[] {
  return Object.keys(isObject(plugins) ? plugins : {}).filter((name) => name.startsWith('limit-'));
}

/** Counters in Redis would be the learner's. */
function withOwnCounters(value: JsonObject): JsonObject {
  return limitersOf(value).reduce(
    (copy, name) => withValueAt(copy, ['plugins', name, 'policy'], undefined) as JsonObject,
    value,
  );
}

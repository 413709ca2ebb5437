import { splitId } from '../../src/resources/keys.ts';
import { each, type Work } from '../base/time-slices.ts';
import { toBytes } from '../http/bytes.ts';
import { HeaderName } from '../http/headers.ts';
import { mergePlugins, type PluginSet } from '../pipeline/chain.ts';
import type { Refusal } from '../pipeline/rule-view.ts';
import type { CredentialMatch } from '../sdk/plugin.ts';
import type { ConsumerInfo, Identity } from '../sdk/request-context.ts';
import { type CompiledCredential, salvageCredentials } from './compile-plugins.ts';
import { type CompileEnvironment, CompileScope } from './compile-scope.ts';
import type { CompiledObjects } from './compiled-objects.ts';

const USERNAME = new HeaderName('X-Consumer-Username');
const CUSTOM_ID = new HeaderName('X-Consumer-Custom-Id');
const CREDENTIAL_ID = new HeaderName('X-Credential-Identifier');

export interface LinkedConsumer extends ConsumerInfo {
  readonly plugins: PluginSet | Refusal;
}

type Match = CredentialMatch<unknown> & CompiledCredential;

/** The consumers, each joined with its group, and their credentials by what a request presents. */
export class ConsumerDirectory {
  readonly #objects: CompiledObjects;
  readonly #environment: CompileEnvironment;
  readonly #consumers = new Map<string, Identity>();
  /** By the id of the consumer or credential that they are written in. */
  readonly #byHolder = new Map<string, readonly Match[]>();
  /** By plugin, then identifier. References can resolve to one value, hence the lists. */
  readonly #byIdentifier = new Map<string, Map<string, readonly Match[]>>();

  constructor(objects: CompiledObjects, environment: CompileEnvironment) {
    this.#environment = environment;
    this.#objects = objects;
  }

  /** The same directory, to be relinked against `objects`. */
  *copy(objects: CompiledObjects): Work<ConsumerDirectory> {
    const copy = new ConsumerDirectory(objects, this.#environment);
    yield* each(this.#consumers, ([username, identity]) => copy.#consumers.set(username, identity));
    yield* each(this.#byHolder, ([holder, matches]) => copy.#byHolder.set(holder, matches));
    for (const [plugin, index] of this.#byIdentifier) {
      const copied = new Map<string, readonly Match[]>();
      copy.#byIdentifier.set(plugin, copied);
      yield* each(index, ([identifier, matches]) => copied.set(identifier, matches));
    }
    return copy;
  }

  findConsumer(username: string): Identity | undefined {
    return this.#consumers.get(username);
  }

  findCredential(plugin: string, identifier: string): CredentialMatch<unknown> | undefined {
    return this.#byIdentifier.get(plugin)?.get(identifier)?.[0];
  }

  /** Its credentials must be relinked afterwards. */
  relinkConsumer(username: string): void {
    const own = this.#objects.byKind.consumer.get(username);
    if (!own) {
      this.#consumers.delete(username);
      this.#index(username, undefined);
      return;
    }
    if (own.refusal) {
      // Its keys still identify it, to be refused: otherwise they would pass as the anonymous consumer.
      const refused: LinkedConsumer = {
        username,
        groupId: undefined,
        labels: {},
        value: own.value,
        plugins: own.refusal,
      };
      const identity = { consumer: refused, headers: [] };
      this.#consumers.set(username, identity);
      this.#index(username, identity, salvageCredentials(own.value.plugins, new CompileScope(this.#environment, '')));
      return;
    }
    const { group_id, labels = {} } = own.value;
    const group = this.#objects.referenced('consumer_group', group_id, 503);
    const consumer: LinkedConsumer = {
      username,
      groupId: group_id?.toString(),
      labels,
      value: own.value,
      plugins: group?.refusal ?? mergePlugins(group?.compiled, own.compiled.plugins),
    };
    const identity = { consumer, headers: [USERNAME.with(username)] };
    if (labels.custom_id !== undefined) identity.headers.push(CUSTOM_ID.with(toBytes(labels.custom_id)));
    this.#consumers.set(username, identity);
    this.#index(username, identity, own.compiled.credentials);
  }

  relinkCredential(id: string): void {
    const { scope: username = '', name } = splitId(id);
    const owner = this.#consumers.get(username);
    const identity = owner && { consumer: owner.consumer, headers: [...owner.headers, CREDENTIAL_ID.with(name)] };
    this.#index(id, identity, this.#objects.byKind.credential.get(id)?.compiled);
  }

  #index(holder: string, identity: Identity | undefined, credentials: readonly CompiledCredential[] = []): void {
    for (const old of this.#byHolder.get(holder) ?? []) this.#edit(old, (all) => all.filter((match) => match !== old));
    const matches = identity ? credentials.map((credential) => ({ ...identity, ...credential })) : [];
    for (const match of matches) this.#edit(match, (all) => [...all, match]);
    if (matches.length > 0) this.#byHolder.set(holder, matches);
    else this.#byHolder.delete(holder);
  }

  #edit({ plugin, identifier }: Match, change: (all: readonly Match[]) => readonly Match[]): void {
    const index = this.#byIdentifier.get(plugin) ?? new Map<string, readonly Match[]>();
    const matches = change(index.get(identifier) ?? []);
    if (matches.length > 0) index.set(identifier, matches);
    else index.delete(identifier);
    this.#byIdentifier.set(plugin, index);
  }
}

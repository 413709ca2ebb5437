// What a kind of secret manager, such as Vault, gives the resolver.
import type { Finding } from '../../src/insight/findings.ts';
import type { Log } from '../base/log.ts';
import type { OutboundClient } from '../outbound/http-client.ts';
import type { SecretValue } from './references.ts';

export interface SecretProvider<Settings = unknown> {
  /**
   * As in `secrets/NAME/ID` and `$secret://NAME/ID/path`. The schema of its settings is under this name in
   * src/resources/schemas/secret.ts, where the CLI finds it for an APISIX too.
   */
  readonly name: string;
  /** Its name in a sentence. */
  readonly title: string;
  /**
   * Runs in the primary, whenever a manager is saved or loaded; never for a check. It must not wait or throw.
   * `settings` is the stored object with its `$env://` references replaced.
   */
  open(settings: Settings, environment: ManagerEnvironment): SecretManager;
}

export interface ManagerEnvironment {
  /** The stored object's, such as `secrets/vault/1`. */
  readonly key: string;
  readonly outbound: OutboundClient;
  readonly log: Log;
}

/** One stored manager, until it is saved again or deleted. */
export interface SecretManager {
  /**
   * `path` is what follows the manager's id in a reference. A refusal or a missing secret is a `problem`, and takes the
   * value away. It rejects only if the manager gave no verdict, and the last value then stays.
   */
  read(path: string): Promise<SecretReading>;
  /** For `gw doctor`, from what it knows already. `warnings` are those of the secrets that are in use. */
  findings?(warnings: ReadonlySet<string>): Iterable<Finding>;
  close?(): void;
}

export interface SecretReading {
  readonly value: SecretValue;
  /** What the manager said beside it. Each is logged once. */
  readonly warnings?: readonly string[];
}

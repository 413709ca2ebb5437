import { describeError } from '../../../../src/errors.ts';
import { decodeText } from '../../../../src/text/decode.ts';
import type { PluginSetup } from '../../api.ts';
import type { Call } from '../../http-call.ts';
import { compileSpec, type Spec } from './spec.ts';

const MAX_SPEC_BYTES = 16 * 1024 * 1024;
const RETRY_AFTER_MS = 5000;

/** The document at `spec_url`. Only a worker's first requests wait for it: later ones use the last good copy. */
export class RemoteSpec {
  readonly #call: Call;
  readonly #setup: Pick<PluginSetup, 'http' | 'log' | 'owner'>;
  #copy: { readonly bytes: Buffer; readonly spec: Spec } | undefined;
  #fetchedAt = Number.NEGATIVE_INFINITY;
  #failedAt = Number.NEGATIVE_INFINITY;
  #fetching: Promise<void> | undefined;

  constructor(call: Call, setup: Pick<PluginSetup, 'http' | 'log' | 'owner'>) {
    this.#call = { ...call, maxResponseBytes: MAX_SPEC_BYTES };
    this.#setup = setup;
  }

  /** Gives nothing if it has never been fetched, and cannot be now. */
  async get(ttlMs: number): Promise<Spec | undefined> {
    const now = performance.now();
    if (now - this.#fetchedAt >= ttlMs && now - this.#failedAt >= Math.min(ttlMs, RETRY_AFTER_MS)) {
      this.#fetching ??= this.#fetch().finally(() => {
        this.#fetching = undefined;
      });
    }
    if (!this.#copy) await this.#fetching;
    return this.#copy?.spec;
  }

  async #fetch(): Promise<void> {
    const { http, log, owner } = this.#setup;
    // The query stays out of the log: it may carry a key.
    const fields = { rule: owner, url: this.#call.url.origin + this.#call.url.pathname };
    try {
      const { status, body: bytes } = await http.request(this.#call);
      if (status !== 200) throw new Error(`the answer was ${status}`);
      if (!this.#copy?.bytes.equals(bytes)) {
        this.#copy = { bytes, spec: compileSpec(decodeText(bytes)) };
        const types = this.#copy.spec.uncheckedTypes.join(', ');
        if (types)
          log.warn('oas-validator does not check bodies of these types against their schemas', { ...fields, types });
      }
      this.#fetchedAt = performance.now();
    } catch (error) {
      this.#failedAt = performance.now();
      const outcome = this.#copy ? 'keeps the copy that it has' : 'has no copy';
      log.error(`oas-validator cannot load its spec, and ${outcome}`, { ...fields, cause: describeError(error) });
    }
  }
}

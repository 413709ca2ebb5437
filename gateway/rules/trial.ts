// Where rules are compiled for a check or a dry run. Nothing that happens there reaches what serves.
import { valueAt } from '../../src/json.ts';
import type { Log } from '../base/log.ts';
import type { LuaEngine } from '../lua/engine.ts';
import { MetricStore } from '../telemetry/metrics/store.ts';
import { NameRedactor } from '../telemetry/redactor.ts';
import type { Catalog } from './catalog.ts';
import type { Author, CompileEnvironment } from './compile-scope.ts';
import { registryOnTrial } from './own-plugins.ts';

const ignore = (): void => {};
const SILENT: Log = { info: ignore, warn: ignore, error: ignore, notice: ignore };

/** Each Admin call has its own, so that one check cannot sway the next. Close it afterwards. */
export class Trial {
  readonly environment: CompileEnvironment;
  /** That of the rules that serve. */
  readonly catalog: Catalog;
  readonly #lua: LuaEngine;

  constructor({ environment: live, catalog }: Pick<Trial, 'environment' | 'catalog'>, author: Author) {
    const isStored = (owner: string, filter: string): boolean =>
      valueAt(catalog.at(owner)?.value, ['filter_func']) === filter;
    const lua = live.lua().onTrial(SILENT, author === 'viewer' ? isStored : undefined);
    const { sink, batches, redactor } = live.telemetry;
    this.#lua = lua;
    this.catalog = catalog;
    this.environment = {
      ...live,
      onTrialFor: author,
      registry: registryOnTrial(live.registry, author, lua),
      lua: () => lua,
      log: SILENT,
      loads: new Map(),
      telemetry: { sink, batches, metrics: new MetricStore(0, () => false), redactor: new TrialRedactor(redactor) },
    };
  }

  close(): void {
    void this.#lua.close();
  }
}

export function onTrial<T>(
  rules: Pick<Trial, 'environment' | 'catalog'>,
  author: Author,
  check: (trial: Trial) => T,
): T {
  const trial = new Trial(rules, author);
  try {
    return check(trial);
  } finally {
    trial.close();
  }
}

/** It knows the names that the logs mask, and adds none to them. */
class TrialRedactor extends NameRedactor {
  readonly #live: NameRedactor;

  constructor(live: NameRedactor) {
    super();
    this.#live = live;
  }

  override isSecret(name: string): boolean {
    return super.isSecret(name) || this.#live.isSecret(name);
  }
}

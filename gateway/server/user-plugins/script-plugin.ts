// Loads a plugin from a JavaScript or TypeScript file.
import { describeError } from '../../../src/errors.ts';
import { isObject } from '../../../src/json.ts';
import { validate } from '../../../src/schema/validate.ts';
import { parseFile } from '../../../src/text/file.ts';
import { didYouMean } from '../../../src/text/suggest.ts';
import type { Log } from '../../base/log.ts';
import type { OwnPlugin } from '../../lua/own-plugin.ts';
import * as api from '../../plugins/api.ts';
import { type Outcome, type Phases, type Plugin, UNDESCRIBED } from '../../sdk/plugin.ts';

const MAX_SOURCE_BYTES = 16 * 1024 * 1024;
const WAITING_PHASES = ['rewrite', 'access', 'beforeProxy'];
const PHASES = [...WAITING_PHASES, 'headerFilter', 'bodyFilter', 'mask', 'log'];
const SHAPE = {
  type: 'object',
  required: ['name', 'priority', 'schema'],
  properties: {
    name: { type: 'string', pattern: '^[a-zA-Z0-9][\\w-]*$', expected: 'letters, digits, - and _' },
    priority: { type: 'number' },
    schema: { type: 'object' },
  },
} as const;

export async function loadScriptPlugin(file: string, log: Log): Promise<OwnPlugin> {
  const source = parseFile(file, MAX_SOURCE_BYTES, (text) => text);
  const { createJiti } = await import('jiti');
  // Nothing is cached, so that a reload sees edits. `gw` is this running gateway, wherever the file is.
  const jiti = createJiti(file, { fsCache: false, moduleCache: false, virtualModules: { gw: api } });
  const loaded = await jiti.evalModule(source, { filename: file, async: true, forceTranspile: true });
  const plugin = (isObject(loaded) && isObject(loaded.default) ? loaded.default : loaded) as Plugin | undefined;
  if (typeof plugin?.compile !== 'function')
    throw new Error('its default export must be definePlugin({ name, priority, schema, compile })');
  validate(SHAPE, plugin);
  return {
    ...UNDESCRIBED,
    ...plugin,
    // Only built-in plugins have these. A user's field of that name is the user's own.
    declares: undefined,
    movedTo: (_, registered) => registered,
    compile: (conf, setup) => checked(plugin.compile(conf, setup), plugin.name, log),
  };
}

/** The compiler holds the built-in plugins to their types. Nothing has checked a user's. */
function checked(phases: Phases, plugin: string, log: Log): Phases {
  if (!isObject(phases) || phases instanceof Promise)
    throw new Error('compile must return its handlers at once, such as { access(context) {} }');
  const entries = Object.entries(phases as Record<string, ((context: unknown) => unknown) | undefined>);
  const report = (error: unknown): void => log.error('a plugin failed', { plugin, cause: describeError(error) });

  const wrap = (phase: string, run: (context: unknown) => unknown) => (context: unknown) => {
    const result = run.call(phases, context);
    const isPromise = isObject(result) && typeof result.then === 'function';
    if (WAITING_PHASES.includes(phase)) return isPromise ? Promise.resolve(result).then(asOutcome) : asOutcome(result);
    if (isPromise) Promise.resolve(result).catch(report);
    if (phase === 'log') return undefined;
    if (isPromise) throw new Error(`${phase} cannot wait, so it must not be async`);
    if (phase === 'mask') return result;
    return phase === 'headerFilter' ? asOutcome(result) : asBodyFilter(result);
  };
  return Object.fromEntries(
    entries.map(([phase, run]) => {
      if (!PHASES.includes(phase))
        throw new Error(`compile returned \`${phase}\`, which is no phase${didYouMean(phase, PHASES)}`);
      return [phase, run && wrap(phase, run)];
    }),
  );
}

function asBodyFilter(result: unknown): unknown {
  if (!result || Buffer.isBuffer(result) || typeof result === 'function') return result;
  throw new Error('bodyFilter must return nothing, a Buffer, or a function from chunks to chunks');
}

function asOutcome(result: unknown): Outcome {
  if (result === undefined || result === null) return undefined;
  const status = isObject(result) ? result.status : undefined;
  const headers = isObject(result) && !(result.headers instanceof api.HeaderList) ? result.headers : undefined;
  for (const [name, value] of Object.entries(headers ?? {})) {
    if (typeof value !== 'string' && typeof value !== 'number')
      throw new Error(`the reply's header ${name} must be a string; to repeat a header, use a HeaderList`);
  }
  if (Number.isInteger(status) && Number(status) >= 200 && Number(status) <= 599) return result as Outcome;
  throw new Error('a handler must return nothing, or a reply such as { status: 403 } with a status from 200 to 599');
}

// Compiles one plugin's configuration, with the `_meta` options that every plugin has wrapped around its handlers.
import { inField } from '../../src/schema/problems.ts';
import type { WithDefaults } from '../../src/schema/types.ts';
import { scheduler } from '../base/overload/scheduler.ts';
import type { Condition } from '../routing/expression.ts';
import type { Outcome, Phases, Plugin, PluginSetup, RequestHandler } from '../sdk/plugin.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import { isBodyLoaded, loadBody } from './body-variables.ts';
import type { PluginInstance } from './chain.ts';
import type { VariableScope } from './variable-scope.ts';

export const commonFields = {
  _meta: {
    type: 'object',
    properties: {
      disable: { type: 'boolean' },
      priority: { type: 'integer', description: "Replaces the plugin's priority. Higher runs first." },
      filter: { type: 'array', description: 'A `vars` expression. The plugin runs only for requests that meet it.' },
      error_response: { type: ['string', 'object'], description: "Replaces the body of the plugin's errors." },
      pre_function: {
        type: 'string',
        description: "Lua that runs before each of the plugin's phases: `return function(conf, ctx) ... end`.",
      },
    },
    additionalProperties: false,
  },
  disable: { type: 'boolean', description: "APISIX 2's spelling of `_meta.disable`." },
} as const;

export type CommonConf = WithDefaults<{ type: 'object'; properties: typeof commonFields }>;

export const REQUEST_PHASES = ['rewrite', 'access', 'beforeProxy'] as const;

export function isDisabled({ _meta, disable }: CommonConf): boolean {
  return _meta?.disable ?? disable ?? false;
}

export function compileInstance(
  plugin: Plugin,
  fullConf: CommonConf,
  setup: PluginSetup,
  variables: VariableScope,
  withPreFunction: (phases: Phases, source: string) => Phases,
): PluginInstance {
  const { _meta: meta = {}, disable: _, ...conf } = fullConf;
  const { filter, error_response: errorBody, pre_function: source } = meta;
  const applies = filter && oncePerContext(inField(['_meta', 'filter'], () => variables.condition(filter)));
  const compiled = plugin.compile(conf, setup);
  const own = source === undefined ? compiled : withPreFunction(compiled, source);

  const phases: { -readonly [P in keyof Phases]: Phases[P] } = {};
  for (const phase of REQUEST_PHASES) {
    let run = own[phase];
    if (run && errorBody !== undefined) run = withErrorBody(run, errorBody);
    phases[phase] = when(applies, run);
  }
  phases.headerFilter = when(applies, own.headerFilter);
  phases.bodyFilter = when(applies, own.bodyFilter);
  phases.mask = when(applies, own.mask);
  phases.log = when(applies, own.log);
  if (variables.bodyBytes > 0) {
    const first = REQUEST_PHASES.find((phase) => phases[phase]) ?? 'access';
    phases[first] = afterBody(variables, phases[first]);
  }
  const dryRun = declaredDryRun(plugin);
  return {
    name: plugin.name,
    priority: meta.priority ?? plugin.priority,
    owner: setup.owner,
    dryRun: typeof dryRun === 'function' ? dryRun.call(plugin, conf) : dryRun,
    applies,
    authenticates: plugin.authenticates ?? plugin.credential !== undefined,
    prefersRoute: plugin.prefersRoute,
    filtersLast: plugin.filtersLast,
    phases: isDisabled(fullConf) ? {} : phases,
  };
}

/** Under either of its names. */
export const declaredDryRun = (plugin: Plugin): Plugin['dryRun'] => plugin.dryRun ?? plugin.forecast;

/** A plugin that ran in one phase runs in its later ones too, whatever has changed in between. */
export function oncePerContext<C extends object>(condition: Condition<C>): Condition<C> {
  const answers = new WeakMap<C, boolean>();
  return (context) => {
    const answer = answers.get(context) ?? condition(context);
    answers.set(context, answer);
    return answer;
  };
}

export function when<C, T>(
  applies: Condition<NoInfer<C>> | undefined,
  run: ((context: C) => T) | undefined,
): ((context: C) => T | undefined) | undefined {
  return applies && run ? (context) => (applies(context) ? run(context) : undefined) : run;
}

function withErrorBody(run: RequestHandler, body: string | object): RequestHandler {
  const replace = (reply: Outcome): Outcome => (reply && reply.status >= 400 ? { ...reply, body } : reply);
  return (context) => {
    const outcome = run(context);
    return outcome instanceof Promise ? outcome.then(replace) : replace(outcome);
  };
}

function afterBody(
  { bodyBytes: limit, bodySources: sources }: VariableScope,
  run: RequestHandler = () => {},
): RequestHandler {
  async function loadAndRun(context: RequestContext): Promise<Outcome> {
    await loadBody(context, limit, sources);
    await scheduler.turnFor(context.route ?? context.peer);
    return context.ended ? undefined : run(context);
  }
  return (context) => (isBodyLoaded(context, limit, sources) ? run(context) : loadAndRun(context));
}

import { EACH } from '../../../src/json.ts';
import { upstreamsAt } from '../../../src/resources/plugin-fields.ts';
import { id } from '../../../src/resources/schemas/common.ts';
import type { CommonSetup, VariableCompiler } from '../../sdk/stream-plugin.ts';
import { definePlugin, inField, type RequestContext, upstreamSchema, type WithDefaults } from '../api.ts';

const weightedUpstream = {
  type: 'object',
  properties: {
    upstream_id: {
      ...id,
      description:
        'The id of an upstream. It takes precedence over `upstream`. While no upstream has that id, its share of ' +
        'the requests gets 500.',
    },
    upstream: {
      ...upstreamSchema,
      describedElsewhere: true,
      description:
        "An upstream written in place, with any field of a route's `upstream`, health checks included. Here `pass_host: node` sends the node's host without its port.",
    },
    weight: { type: 'integer', minimum: 0, default: 1, description: 'Its share of the requests. 0 takes it out.' },
  },
} as const;

const rule = {
  type: 'object',
  properties: {
    match: {
      type: 'array',
      items: {
        type: 'object',
        properties: { vars: { type: 'array', description: "Conditions, written as in a route's `vars`." } },
        // A misspelt `vars` would otherwise match every request.
        additionalProperties: false,
      },
      description: 'The rule applies if any of these holds. Without any, it always does.',
    },
    weighted_upstreams: {
      type: 'array',
      items: weightedUpstream,
      minItems: 1,
      description: "Where its requests go. An entry with only a weight stands for the route's own upstream.",
    },
  },
} as const;

export const trafficSplitSchema = {
  type: 'object',
  properties: {
    rules: {
      type: 'array',
      items: rule,
      description: "The first rule that applies is used. If none does, the request goes to the route's own upstream.",
    },
  },
} as const;

export const trafficSplit = definePlugin({
  name: 'traffic-split',
  priority: 966,
  category: 'traffic',
  description:
    'Sends requests to other upstreams, by condition and by weight, as for a canary or a blue-green release. ' +
    "The gateway chooses among a rule's upstreams by smooth weighted round robin. With weights 3 and 2, they " +
    'get exactly 3 and 2 of every 5 requests in each worker. Changing the object that has the plugin restarts ' +
    'the rotation. A failed request is retried on the other nodes of the chosen upstream, never on another ' +
    'upstream.',
  example: {
    rules: [
      {
        match: [{ vars: [['http_x_release', '==', 'next']] }],
        weighted_upstreams: [{ upstream: { nodes: { '127.0.0.1:8081': 1 } } }],
      },
      { weighted_upstreams: [{ upstream: { nodes: { '127.0.0.1:8081': 1 } }, weight: 1 }, { weight: 9 }] },
    ],
  },
  dryRun: 'run',
  schema: trafficSplitSchema,
  declares: { steers: 'upstream', fields: upstreamsAt(['rules', EACH, 'weighted_upstreams', EACH]) },

  compile: (conf, setup) => ({ access: compileSplit(conf, setup) }),
});

export function compileSplit<Context extends Pick<RequestContext, 'sendTo'>>(
  conf: WithDefaults<typeof trafficSplitSchema>,
  setup: CommonSetup & VariableCompiler<Context>,
): (context: Context) => void {
  const rules = (conf.rules ?? []).map(({ match = [], weighted_upstreams: entries = [{}] }, index) => ({
    conditions: match.map(({ vars = [] }, at) =>
      inField(['rules', index, 'match', at, 'vars'], () => setup.condition(vars)),
    ),
    upstreams: setup.upstreams(['rules', index, 'weighted_upstreams'], entries),
  }));
  return (context) => {
    const rule = rules.find(({ conditions }) => conditions.length === 0 || conditions.some((holds) => holds(context)));
    if (rule) context.sendTo(rule.upstreams);
  };
}

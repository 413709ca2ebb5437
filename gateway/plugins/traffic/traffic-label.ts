import { definePlugin, inField, RoundRobin } from '../api.ts';
import { headerName } from '../field-schemas.ts';
import { compileHeaderActions } from '../transform/header-actions.ts';

const action = {
  type: 'object',
  properties: {
    set_headers: {
      type: 'object',
      minProperties: 1,
      propertyNames: headerName,
      additionalProperties: { type: ['string', 'number'] },
      description:
        'Request headers to set, replacing those of the same name. Values may have variables. An empty value removes the header.',
    },
    weight: { type: 'integer', minimum: 1, default: 1, description: "Its share of the rule's requests." },
  },
  additionalProperties: false,
} as const;

const rule = {
  type: 'object',
  properties: {
    match: {
      type: 'array',
      description: "Conditions, written as in a route's `vars`. Without any, the rule always applies.",
    },
    actions: {
      type: 'array',
      items: action,
      minItems: 1,
      description:
        'Each request gets one of these actions, chosen by weight. An action with only a weight sets nothing, and ' +
        'the next rule is tried.',
    },
  },
  required: ['actions'],
} as const;

export const trafficLabel = definePlugin({
  name: 'traffic-label',
  priority: 967,
  category: 'traffic',
  description:
    'Sets request headers by condition and by weight, for the upstream or for `traffic-split`, which runs ' +
    "next. The gateway chooses among a rule's actions by weighted round robin. With weights 1 and 9, they get " +
    'exactly 1 and 9 of every 10 requests in each worker. If no action sets a header, a header of that name ' +
    'from the client is passed on.',
  example: {
    rules: [
      { match: [['arg_preview', '==', 'on']], actions: [{ set_headers: { 'X-Release': 'next' } }] },
      { actions: [{ set_headers: { 'X-Release': 'next' }, weight: 1 }, { weight: 9 }] },
    ],
  },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      rules: {
        type: 'array',
        items: rule,
        minItems: 1,
        description: 'The first rule that applies and sets headers is used.',
      },
    },
    required: ['rules'],
  },

  compile(conf, setup) {
    const rules = conf.rules.map(({ match = [], actions }, index) => {
      const shares = actions.map(({ set_headers: set, weight }, at) => ({
        weight,
        label: set && inField(['rules', index, 'actions', at], () => compileHeaderActions({ set }, setup)),
      }));
      return {
        applies: inField(['rules', index, 'match'], () => setup.condition(match)),
        turns: new RoundRobin(shares),
        count: shares.length,
        heaviest: shares.toSorted((a, b) => b.weight - a.weight)[0],
      };
    });
    return {
      access(context) {
        for (const { applies, count, heaviest, turns } of rules) {
          if (!applies(context)) continue;
          if (count > 1)
            context.openQuestions?.add(
              `whose turn it is: traffic-label has ${count} actions, and the heaviest was taken`,
            );
          const label = (context.isDryRun ? heaviest : turns.pick(undefined))?.label;
          if (label) return label(context.headers, context);
        }
        return undefined;
      },
    };
  },
});

import { validate } from '../../../src/schema/validate.ts';
import { definePlugin, inField, invalid, type Outcome, type PluginSetup, type RequestContext } from '../api.ts';
import { replyStatus } from '../field-schemas.ts';

const ACTIONS = ['return', 'limit-count', 'limit-conn'];
const RETURN = { type: 'object', properties: { code: replyStatus }, required: ['code'] } as const;

type Action = (context: RequestContext) => Outcome | Promise<Outcome>;

export const workflow = definePlugin({
  name: 'workflow',
  priority: 1006,
  category: 'traffic',
  description:
    'Takes the action of the first rule whose condition holds. If an action runs a limiter, the same limiter ' +
    'on the route or the consumer is skipped for that request. Each rule has its own counters.\n\n' +
    "A limiter's Redis password is not encrypted in etcd here, since APISIX decrypts no field inside a list. " +
    'Give it as [a reference](../operations.md#secrets), such as `$env://REDIS_PASSWORD`.',
  example: {
    rules: [
      { case: [['uri', '==', '/internal']], actions: [['return', { code: 403 }]] },
      { case: [['arg_tier', '==', 'free']], actions: [['limit-count', { count: 1, time_window: 60 }]] },
    ],
  },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      rules: {
        type: 'array',
        description: 'Tried in order.',
        items: {
          type: 'object',
          properties: {
            case: {
              type: 'array',
              minItems: 1,
              description: 'A `vars` expression. Without one, the rule always holds.',
            },
            actions: {
              type: 'array',
              minItems: 1,
              items: {
                type: 'array',
                minItems: 2,
                maxItems: 2,
                expected: 'a name and its settings, as in ["return", {"code": 403}]',
              },
              description:
                'One action: `["return", {"code": 403}]`, or `limit-count` (without `group`) or `limit-conn` with its settings.',
            },
          },
          required: ['actions'],
        },
      },
    },
    required: ['rules'],
  },

  compile(conf, setup) {
    const rules = conf.rules.map((rule, index) => {
      if (rule.actions.length > 1) setup.warn(['rules', index, 'actions', 1], 'is ignored: a rule has one action');
      return {
        holds: rule.case && inField(['rules', index, 'case'], () => setup.condition(rule.case)),
        act: compileAction(rule.actions[0] ?? [], ['rules', index, 'actions', 0], setup),
      };
    });
    return { access: (context) => rules.find(({ holds }) => holds?.(context) ?? true)?.act(context) };
  },
});

function compileAction(
  [name, conf]: readonly unknown[],
  path: readonly (string | number)[],
  setup: PluginSetup,
): Action {
  if (typeof name !== 'string' || !ACTIONS.includes(name))
    throw invalid([...path, 0], `must be one of ${ACTIONS.join(', ')}`);
  if (name === 'return') {
    const { code } = inField([...path, 1], () => validate<{ code: number }>(RETURN, conf));
    const reply = { status: code, body: { error_msg: 'rejected by workflow' } };
    return () => reply;
  }
  if (Object.hasOwn(Object(conf), 'group')) throw invalid([...path, 1, 'group'], 'cannot be used in a workflow');
  const limiter = setup.plugin([...path, 1], name, conf);
  return (context) => {
    context.skipPlugin(name);
    return limiter.run(context);
  };
}

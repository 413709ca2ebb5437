import { METHODS } from '../../../src/resources/schemas/common.ts';
import { definePlugin, type Reply } from '../api.ts';
import { replyStatus } from '../field-schemas.ts';

export const consumerRestriction = definePlugin({
  name: 'consumer-restriction',
  priority: 2400,
  category: 'security',
  description:
    'Admits or refuses a request by its consumer, consumer group, route or service. The blacklist is checked ' +
    'first, then the whitelist, then `allowed_by_methods`. A request gets 401 if it lacks what `type` names, ' +
    'for example if it has no consumer because no authentication plugin ran.',
  example: { whitelist: ['ada'] },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      type: {
        type: 'string',
        enum: ['consumer_name', 'consumer_group_id', 'route_id', 'service_id'],
        default: 'consumer_name',
        description: 'What the lists are compared with.',
      },
      blacklist: { type: 'array', items: { type: 'string' }, minItems: 1, description: 'The values that are refused.' },
      whitelist: {
        type: 'array',
        items: { type: 'string' },
        minItems: 1,
        description: 'The values that are admitted, with any method. All others are refused.',
      },
      allowed_by_methods: {
        type: 'array',
        description: 'Limits some callers to some methods. Those not listed are not limited.',
        items: {
          type: 'object',
          properties: {
            user: { type: 'string', description: 'A value of the kind that `type` names.' },
            methods: {
              type: 'array',
              items: { type: 'string', enum: METHODS },
              minItems: 1,
              description: 'The methods that it may use.',
            },
          },
        },
      },
      rejected_code: {
        ...replyStatus,
        default: 403,
        description: 'The status of a refusal.',
      },
      rejected_msg: { type: 'string', description: 'The `message` of a refusal.' },
    },
    anyOf: [{ required: ['blacklist'] }, { required: ['whitelist'] }, { required: ['allowed_by_methods'] }],
  },
  declares: { needsConsumer: ({ type }) => String(type ?? 'consumer_name').startsWith('consumer_') },

  compile(conf, setup) {
    if (conf.whitelist && conf.allowed_by_methods?.length) {
      setup.warn(['allowed_by_methods'], 'has no effect beside `whitelist`, whose members may use any method');
    }
    const subjectOf = setup.variable(conf.type);
    const blacklist = new Set(conf.blacklist);
    const whitelist = conf.whitelist && new Set(conf.whitelist);
    const methodsOf = new Map<string | undefined, readonly string[]>();
    for (const { user, methods = [] } of conf.allowed_by_methods ?? []) {
      if (methodsOf.has(user)) setup.warn(['allowed_by_methods'], `lists ${user} twice, and only the first counts`);
      else methodsOf.set(user, methods);
    }
    const unidentified: Reply = {
      status: 401,
      body: { message: `The request is rejected, please check the ${conf.type} for this request` },
    };
    const forbidden: Reply = {
      status: conf.rejected_code,
      body: { message: conf.rejected_msg ?? `The ${conf.type} is forbidden.` },
    };

    return {
      access(context) {
        const subject = subjectOf(context);
        if (typeof subject !== 'string') return unidentified;
        if (blacklist.has(subject)) return forbidden;
        if (whitelist) return whitelist.has(subject) ? undefined : forbidden;
        return methodsOf.get(subject)?.includes(context.method) === false ? forbidden : undefined;
      },
    };
  },
});

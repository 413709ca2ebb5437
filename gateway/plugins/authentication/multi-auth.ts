import { valueAt } from '../../../src/json.ts';
import { definePlugin, HeaderList, invalid, type Outcome, type Reply, type RequestContext } from '../api.ts';

interface Failure {
  readonly name: string;
  readonly reply: Reply | undefined;
}

export const multiAuth = definePlugin({
  name: 'multi-auth',
  priority: 2600,
  category: 'authentication',
  description:
    'Tries several authentication plugins in turn, until one of them identifies a consumer. If none does, the ' +
    "client gets 401, and the gateway logs each plugin's reason. If one of the plugins has an " +
    '`anonymous_consumer`, put it last, because it admits everybody.',
  example: { auth_plugins: [{ 'basic-auth': {} }, { 'key-auth': { hide_credentials: true } }] },
  dryRun: 'run',
  authenticates: true,
  schema: {
    type: 'object',
    properties: {
      auth_plugins: {
        type: 'array',
        minItems: 2,
        items: { type: 'object', minProperties: 1 },
        description: 'Each as `{"NAME": SETTINGS}`, of a plugin that consumers hold credentials for.',
      },
    },
    required: ['auth_plugins'],
  },

  compile({ auth_plugins }, setup) {
    const methods = auth_plugins.flatMap((entry, index) =>
      Object.entries(entry).map(([name, conf]) => {
        const path = ['auth_plugins', index, name];
        const { run, authenticates } = setup.plugin(path, name, conf);
        if (!authenticates)
          throw invalid(path, 'is not a plugin that consumers hold credentials for, such as key-auth');
        return { name, run, hides: valueAt(conf, ['hide_credentials']) === true };
      }),
    );

    function tryFrom(context: RequestContext, failures: readonly Failure[]): Outcome | Promise<Outcome> {
      const method = methods[failures.length];
      if (!method) return refuse(context, failures);
      const restore = method.hides ? keepCredentials(context) : undefined;
      const judge = (reply: Outcome): Outcome | Promise<Outcome> => {
        if (!reply && context.consumer) return undefined;
        restore?.();
        return tryFrom(context, [...failures, { name: method.name, reply: reply ?? undefined }]);
      };
      const outcome = method.run(context);
      return outcome instanceof Promise ? outcome.then(judge) : judge(outcome);
    }

    function refuse(context: RequestContext, failures: readonly Failure[]): Reply {
      const reasons = failures.map(
        ({ name, reply }) => `${name}: ${valueAt(reply?.body, ['message']) ?? 'no consumer'}`,
      );
      if (!context.isDryRun)
        setup.log.warn('multi-auth admitted nobody', { rule: setup.owner, cause: reasons.join('; ') });
      const headers = new HeaderList();
      for (const { reply } of failures) {
        const challenge = valueAt(reply?.headers, ['WWW-Authenticate']);
        if (typeof challenge === 'string') headers.append('WWW-Authenticate', challenge);
      }
      return {
        status: 401,
        body: { message: 'Authorization Failed' },
        headers,
        fault: { kind: 'plugin', detail: reasons.join('; ') },
      };
    }

    return { rewrite: (context) => tryFrom(context, []) };
  },
});

/** A plugin hides what it read even when it fails, and the next may need the same header. */
function keepCredentials(context: RequestContext): () => void {
  const { headers, query } = context;
  const before = headers.entries().map(([name]) => [name, headers.get(name.toLowerCase()) ?? ''] as const);
  return () => {
    context.query = query;
    for (const [name, value] of before) if (headers.get(name.toLowerCase()) !== value) headers.set(name, value);
  };
}

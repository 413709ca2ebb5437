import { valueAt } from '../../../src/json.ts';
import { definePlugin, FRAMING_ROLES, HeaderName, invalid, type RequestContext, toBytes } from '../api.ts';
import { cgiName } from '../cgi-name.ts';
import { headerName } from '../field-schemas.ts';

export const attachConsumerLabel = definePlugin({
  name: 'attach-consumer-label',
  priority: 2399,
  category: 'authentication',
  description:
    "Sends the consumer's labels to the upstream, in headers. If the client sends one of those headers itself, " +
    'it is removed, even when the request has no consumer or the consumer has no such label. The same goes for ' +
    "a header that is spelt with `_` in place of `-`. The request's trailers are dropped.",
  example: { headers: { 'X-Consumer-Team': '$team', 'X-Consumer-Role': '$role' } },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      headers: {
        type: 'object',
        minProperties: 1,
        propertyNames: headerName,
        additionalProperties: { type: 'string', pattern: '^\\$.', expected: "a $ and a label's name, such as $role" },
        description: "The headers to set. Each value is a `$` followed by a label's name, such as `$team`.",
      },
    },
    required: ['headers'],
  },

  compile(conf, setup) {
    const attached = Object.entries(conf.headers).map(([header, reference]) => {
      const name = new HeaderName(header);
      if (name.role & FRAMING_ROLES || ['host', 'expect', 'x-real-ip', 'x-forwarded-for'].includes(name.key))
        throw invalid(['headers', header], 'is a header that the gateway writes itself; choose another name');
      return { name, label: reference.slice(1) };
    });
    const reserved = new Set(Object.keys(conf.headers).map(cgiName));

    const attach = (context: RequestContext, keepsCredentials: boolean): void => {
      const { headers, consumer } = context;
      context.dropTrailers();
      for (const [name] of headers.entries()) {
        if (reserved.has(cgiName(name)) && !(keepsCredentials && setup.redactor.isSecret(name)))
          headers.remove(name.toLowerCase());
      }
      for (const { name, label } of attached) {
        const value = valueAt(consumer?.labels, [label]);
        if (typeof value === 'string') headers.set(name.with(toBytes(value)));
      }
    };
    return {
      // For the plugins that pass headers to another service. In a global rule, the route has yet to authenticate.
      rewrite: (context) => attach(context, context.consumer === undefined),
      beforeProxy: (context) => attach(context, false),
    };
  },
});

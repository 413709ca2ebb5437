import { argumentValues, definePlugin, toBytes, withoutArgument } from '../api.ts';
import { compileFallback, fallbackFields } from './fallback.ts';

export const keyAuth = definePlugin({
  name: 'key-auth',
  priority: 2500,
  category: 'authentication',
  description:
    'Identifies the consumer by an API key in a header or the query, and answers 401 if the key is missing or ' +
    "unknown. The upstream gets the consumer's name in `X-Consumer-Username`. If the key belongs to a " +
    "credential, it also gets that credential's id in `X-Credential-Identifier`. If the consumer has the label " +
    '`custom_id`, it gets that in `X-Consumer-Custom-Id`. Any of these headers that the client sent are ' +
    'removed.',
  example: { header: 'X-Api-Key', hide_credentials: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      header: { type: 'string', default: 'apikey', description: 'The header that carries the key.' },
      query: { type: 'string', default: 'apikey', description: 'The query argument to use when the header is absent.' },
      hide_credentials: {
        type: 'boolean',
        default: false,
        description: 'Remove the header or argument that carried the key before the request goes to the upstream.',
      },
      ...fallbackFields('key'),
    },
  },
  credential: {
    identifiedBy: 'key',
    schema: {
      type: 'object',
      properties: {
        key: { type: 'string', minLength: 1, description: 'The API key, or `$env://NAME`. It must be unique.' },
      },
      required: ['key'],
      encrypt_fields: ['key'],
    },
  },

  compile(conf, setup) {
    setup.redactor.add(conf.header, conf.query);
    const header = conf.header.toLowerCase();
    const argument = toBytes(conf.query);
    const fallBack = compileFallback('apikey', conf, setup);

    return {
      rewrite(context) {
        const inHeader = context.headers.getAll(header)[0];
        const key = inHeader ?? argumentValues(context.query, argument)[0];
        const known = key === undefined ? undefined : setup.findCredential(key);
        if (conf.hide_credentials && key !== undefined) {
          context.headers.remove(header);
          // After a wrong key in the header, the one in the query may be right, and the request may go on as anonymous.
          if (inHeader === undefined || !known) context.query = withoutArgument(context.query, argument);
        }
        if (known) return context.authenticate(known);
        return fallBack(context, key === undefined ? 'Missing API key in request' : 'Invalid API key in request');
      },
    };
  },
});

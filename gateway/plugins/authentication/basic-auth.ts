import { hash, timingSafeEqual } from 'node:crypto';
import { definePlugin } from '../api.ts';
import { compileFallback, fallbackFields } from './fallback.ts';

const digest = (password: string | Buffer): Buffer => hash('sha256', password, 'buffer');

export const basicAuth = definePlugin({
  name: 'basic-auth',
  priority: 2520,
  category: 'authentication',
  description:
    'Identifies the consumer by a user name and password in the `Authorization` header (RFC 7617, in UTF-8), and ' +
    'answers 401 without a right one. The upstream gets the same headers as with `key-auth`.',
  example: { hide_credentials: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      hide_credentials: { type: 'boolean', default: false, description: 'Keep `Authorization` from the upstream.' },
      ...fallbackFields('basic'),
    },
  },
  credential: {
    identifiedBy: 'username',
    schema: {
      type: 'object',
      properties: {
        username: { type: 'string', description: 'No two may be the same. One with a colon can never be sent.' },
        password: { type: 'string', description: 'The password, or a reference to it.' },
      },
      required: ['username', 'password'],
      encrypt_fields: ['password'],
    },
    prepare: ({ password }) => digest(password),
  },

  compile(conf, setup) {
    const fallBack = compileFallback('Basic', conf, setup);
    return {
      rewrite(context) {
        const header = context.headers.get('authorization');
        if (header === undefined) return fallBack(context, 'Missing authorization in request');
        if (conf.hide_credentials) context.headers.remove('authorization');
        const pair = Buffer.from(/^basic +([a-z0-9+/]+={0,2})$/i.exec(header)?.[1] ?? '', 'base64');
        const colon = pair.indexOf(':');
        if (colon < 0) return fallBack(context, 'Invalid authorization in request');
        // Hashed first, so that the time taken does not tell whether the user exists.
        const sent = digest(pair.subarray(colon + 1));
        const known = setup.findCredential(pair.toString('latin1', 0, colon));
        if (known && timingSafeEqual(sent, known.conf)) return context.authenticate(known);
        return fallBack(context, 'Invalid user authorization');
      },
    };
  },
});

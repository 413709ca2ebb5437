import { hash, timingSafeEqual } from 'node:crypto';
import { definePlugin } from '../api.ts';
import { compileFallback, fallbackFields } from './fallback.ts';

const UNREADABLE = 'Invalid authorization in request';

/** Clients rely on this: `echo user:password | base64` encodes a line break too. */
const asInApisix = (part: string): string => part.replace(/:.*|[\t-\r ]/gs, '');
const digest = (password: string | Buffer): Buffer => hash('sha256', password, 'buffer');

export const basicAuth = definePlugin({
  name: 'basic-auth',
  priority: 2520,
  category: 'authentication',
  description:
    'Identifies the consumer by a user name and password in the `Authorization` header (RFC 7617, in UTF-8), ' +
    'and answers 401 if they are missing or wrong. As in APISIX, a login is also accepted if it matches once ' +
    'its white space, and anything after a second colon, has been removed. The upstream gets the same headers ' +
    'as with `key-auth`.',
  example: { hide_credentials: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      hide_credentials: {
        type: 'boolean',
        default: false,
        description: 'Remove the `Authorization` header before the request goes to the upstream.',
      },
      ...fallbackFields('basic'),
    },
  },
  credential: {
    identifiedBy: 'username',
    schema: {
      type: 'object',
      properties: {
        username: {
          type: 'string',
          description: 'The user name, which must be unique. A name with a colon in it cannot log in.',
        },
        password: { type: 'string', description: 'The password, or a reference to it.' },
      },
      required: ['username', 'password'],
      encrypt_fields: ['password'],
    },
    prepare: ({ password }) => digest(password),
  },

  compile(conf, setup) {
    const fallBack = compileFallback('Basic', conf, setup);
    function identify(username: string, password: string) {
      // Hashed first, so that the time taken does not tell whether the user exists.
      const sent = digest(Buffer.from(password, 'latin1'));
      const known = setup.findCredential(username);
      return known && timingSafeEqual(sent, known.conf) ? known : undefined;
    }
    return {
      rewrite(context) {
        const header = context.headers.get('authorization');
        if (header === undefined) return fallBack(context, 'Missing authorization in request');
        if (conf.hide_credentials) context.headers.remove('authorization');
        const pair = Buffer.from(/basic\s+([a-z0-9+/]+={0,2})$/i.exec(header)?.[1] ?? '', 'base64').toString('latin1');
        const [username = '', password] = pair.split(/:(.*)/s);
        if (password === undefined) return fallBack(context, UNREADABLE);
        const known = identify(username, password) ?? identify(asInApisix(username), asInApisix(password));
        if (known) return context.authenticate(known);
        return fallBack(context, password === '' ? UNREADABLE : 'Invalid user authorization');
      },
    };
  },
});

import { onlyWhile } from '../../field-conditions.ts';
import { flag, headerName, integer, integerOr, text } from '../../field-schemas.ts';

const attribute = (description: string) =>
  ({ ...text(description), pattern: '^[!-:<-~]+$', expected: 'ASCII without spaces or semicolons' }) as const;

const redis = {
  type: 'object',
  description: 'The Redis server, for the storage `redis`.',
  properties: {
    host: { ...text('Its host.'), default: '127.0.0.1' },
    port: { ...integerOr(6379, 1, 'Its port.'), maximum: 65_535 },
    username: text('The Redis ACL user.'),
    password: text('The Redis password.'),
    database: integerOr(0, 0, 'The database number.'),
    prefix: { ...text('What the keys begin with.'), default: 'sessions' },
    ssl: flag(false, 'Connect with TLS.'),
    ssl_verify: flag(true, "Verify Redis's certificate."),
    server_name: text('The name to ask for in the TLS handshake.'),
    connect_timeout: integerOr(1000, 1, 'Milliseconds to wait for a connection.'),
    send_timeout: integerOr(
      1000,
      1,
      'Milliseconds to send a command. A command may take this and `read_timeout` added together.',
    ),
    read_timeout: integerOr(1000, 1, 'Milliseconds for its answer.'),
    keepalive_timeout: integerOr(10_000, 0, 'Milliseconds that an unused connection is kept.'),
  },
} as const;

export const sessionSchema = {
  type: 'object',
  description: "The browser's session.",
  properties: {
    secret: {
      ...text('Encrypts sessions; browser logins need it. Use a long random one. Changing it logs everyone out.'),
      minLength: 16,
    },
    cookie_name: {
      ...headerName,
      expected: 'a valid cookie name',
      default: 'session',
      description:
        "The session cookie's name, which the plugin's other cookies start with. Give each `client_id` on a host a " +
        'different name.',
    },
    cookie_path: { ...attribute("The cookies' `Path`. It must cover `redirect_uri` and `logout_path`."), default: '/' },
    cookie_domain: attribute("The cookies' `Domain`."),
    cookie_secure: { type: 'boolean', description: 'Mark the cookies `Secure`. By default, they are over HTTPS.' },
    cookie_http_only: flag(true, 'Mark the cookies `HttpOnly`.'),
    cookie_same_site: {
      type: 'string',
      enum: ['Strict', 'Lax', 'None', 'Default'],
      default: 'Lax',
      description: "The cookies' `SameSite`; `Default` leaves it out. `Strict` needs a provider on the same site.",
    },
    idling_timeout: integerOr(900, 0, 'Seconds without a request after which a session ends; 0 for no limit.'),
    rolling_timeout: integerOr(
      3600,
      0,
      'Acts like `idling_timeout`, since each request renews the session. The shorter of the two applies.',
    ),
    absolute_timeout: integer(0, 'Seconds after the login at which a session ends: a day by default, 0 for never.'),
    cookie: {
      type: 'object',
      description: 'Older settings.',
      properties: { lifetime: integer(0, 'The older name of `absolute_timeout`.') },
    },
    storage: {
      type: 'string',
      enum: ['cookie', 'redis'],
      default: 'cookie',
      description:
        'Where sessions are kept. Cookies hold up to 17 KB; with `redis`, a logout also makes any copy of the ' +
        'cookie useless.',
    },
    redis,
  },
  allOf: [onlyWhile('storage', ['redis'], ['redis'])],
  additionalProperties: false,
} as const;

export const sessionContentsSchema = {
  type: 'object',
  description: 'Makes sessions smaller: with this, they keep only what is `true` here.',
  properties: {
    access_token: { type: 'boolean', description: 'The access and refresh tokens.' },
    id_token: { type: 'boolean', description: "The ID token's claims." },
    enc_id_token: { type: 'boolean', description: 'The signed ID token, which a logout shows to the provider.' },
    user: { type: 'boolean', description: 'The user info.' },
  },
} as const;

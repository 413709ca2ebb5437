import { hash, randomInt, timingSafeEqual } from 'node:crypto';
import { cookieValue, definePlugin, HeaderName, type Reply } from '../api.ts';
import { headerName } from '../field-schemas.ts';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const SET_COOKIE = new HeaderName('Set-Cookie');
/** The year 9999, beyond which a date has no form in HTTP. */
const LAST_DATE_MS = 253e12;

const refusal = (error_msg: string): Reply => ({ status: 401, body: { error_msg } });

export const csrf = definePlugin({
  name: 'csrf',
  priority: 2980,
  category: 'security',
  description:
    'Guards against cross-site request forgery. Every response sets a cookie with a signed token. A request other ' +
    'than GET, HEAD or OPTIONS must have that cookie, and the same token in a header of the same name, or it gets 401.',
  example: { key: 'a long random text' },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      key: { type: 'string', minLength: 1, description: 'The secret that tokens are signed with.' },
      name: {
        ...headerName,
        default: 'apisix-csrf-token',
        description:
          'The name of the cookie and of the header. If the plugin runs twice for a request, as in a global rule and ' +
          'a route, give each its own name.',
      },
      expires: {
        type: 'number',
        minimum: 0,
        default: 7200,
        description: "A token's life in seconds. With 0, it lasts as long as the browser's session.",
      },
    },
    required: ['key'],
    encrypt_fields: ['key'],
  },

  compile({ key, name, expires: life }, setup) {
    setup.redactor.add(name);
    // APISIX's format, so that tokens outlive a move in either direction. Its `expires` is the time of issue.
    const signature = (issued: number, random: number): string =>
      hash('sha256', `{expires:${issued},random:${random},key:${key}}`);

    function isValid(token: string): boolean {
      try {
        const { expires: issued, random, sign } = JSON.parse(Buffer.from(token, 'base64').toString());
        if (typeof issued !== 'number' || typeof random !== 'number' || typeof sign !== 'string') return false;
        const isFresh = life === 0 || Date.now() / 1000 - issued <= life;
        return timingSafeEqual(Buffer.from(sign), Buffer.from(signature(issued, random))) && isFresh;
      } catch {
        return false;
      }
    }

    return {
      access({ method, headers }) {
        if (SAFE_METHODS.includes(method)) return undefined;
        const token = headers.getAll(name.toLowerCase())[0];
        if (!token) return refusal('no csrf token in headers');
        const cookie = cookieValue(headers.get('cookie'), name);
        if (!cookie) return refusal('no csrf cookie');
        if (cookie !== token) return refusal('csrf token mismatch');
        return isValid(token) ? undefined : refusal('Failed to verify the csrf token signature');
      },
      headerFilter({ response }) {
        // Lua prints 14 digits.
        const [issued, random] = [Math.floor(Date.now() / 1000), randomInt(1e13, 1e14) / 1e14];
        const token = btoa(JSON.stringify({ random, expires: issued, sign: signature(issued, random) }));
        const end = new Date(Math.min((issued + life) * 1000, LAST_DATE_MS)).toUTCString();
        response?.headers.append(
          SET_COOKIE.with(`${name}=${token};path=/;SameSite=Lax${life === 0 ? '' : `;Expires=${end}`}`),
        );
      },
    };
  },
});

import { host } from '../../../src/resources/schemas/common.ts';
import { definePlugin, fromBytes } from '../api.ts';
import { refusalMessage } from './refusal-message.ts';

const hosts = (description: string) => ({ type: 'array', items: host, minItems: 1, description }) as const;

export const refererRestriction = definePlugin({
  name: 'referer-restriction',
  priority: 2990,
  category: 'security',
  description:
    "Admits or refuses a request by the host in its `Referer` header. A refused request gets 403. The host's " +
    'case and port are ignored. `*.example.com` stands for every name under `example.com`, but not for that ' +
    "name itself. This stops other sites' pages from linking to your resources. It is not access control, " +
    'since any client but a browser can send whatever `Referer` it likes.',
  example: { whitelist: ['example.com', '*.example.com'], bypass_missing: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      whitelist: hosts('Hosts that are admitted. All others are refused.'),
      blacklist: hosts('Hosts that are refused.'),
      bypass_missing: {
        type: 'boolean',
        default: false,
        description:
          'Admit a request whose `Referer` is missing, or is no `http` or `https` URL. Otherwise it is refused, with either list.',
      },
      message: refusalMessage('Your referer host is not allowed'),
    },
    oneOf: [{ required: ['whitelist'] }, { required: ['blacklist'] }],
  },

  compile({ whitelist, blacklist = [], bypass_missing: admitsMissing, message }, setup) {
    const listed = (whitelist ?? blacklist).map((name, index) => {
      if (/:[^\]]*$/.test(name)) {
        const fix = 'leave out the port, and put an IPv6 address in [ ]';
        setup.warn([whitelist ? 'whitelist' : 'blacklist', index], `matches no referer; ${fix}`);
      }
      return withoutRootDot(name.toLowerCase());
    });
    const exact = new Set(listed);
    const endings = listed.filter((name) => name.startsWith('*')).map((name) => name.slice(1));
    const refusal = { status: 403, body: { message } };

    const admits = (referer: string): boolean => {
      const name = hostOf(referer);
      if (name === undefined) return admitsMissing;
      return (exact.has(name) || endings.some((ending) => name.endsWith(ending))) === (whitelist !== undefined);
    };
    return {
      access({ headers }) {
        const referers = headers.getAll('referer');
        return (referers.length === 0 ? admitsMissing : referers.every(admits)) ? undefined : refusal;
      },
    };
  },
});

function hostOf(referer: string): string | undefined {
  const url = /^https?:\/\//i.test(referer) ? URL.parse(fromBytes(referer)) : null;
  return url ? withoutRootDot(url.hostname) : undefined;
}

function withoutRootDot(name: string): string {
  return name.replace(/\.$/, '');
}

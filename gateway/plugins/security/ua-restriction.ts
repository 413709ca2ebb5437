import { compileRegex, definePlugin, inField } from '../api.ts';
import { nonEmptyTexts } from '../field-schemas.ts';
import { refusalMessage } from './refusal-message.ts';

export const uaRestriction = definePlugin({
  name: 'ua-restriction',
  priority: 2999,
  category: 'security',
  description:
    'Admits or refuses a request by its `User-Agent` header. A refused request gets 403. If a request has ' +
    'several such headers, it is enough for one of them to match. A client can send any name, so this stops ' +
    'only clients that name themselves honestly, as most crawlers do.',
  example: { denylist: ['(?i)crawler', '^Baiduspider/\\d'] },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      allowlist: nonEmptyTexts('Regular expressions for those that are admitted. All others are refused.'),
      denylist: nonEmptyTexts('Regular expressions for those that are refused.'),
      bypass_missing: {
        type: 'boolean',
        default: false,
        description: 'Admit a request that has no such header. Otherwise it is refused, with either list.',
      },
      message: refusalMessage('Not allowed'),
    },
    oneOf: [{ required: ['allowlist'] }, { required: ['denylist'] }],
  },

  compile({ allowlist, denylist = [], bypass_missing: admitsMissing, message }) {
    const rules = (allowlist ?? denylist).map((pattern, index) =>
      inField([allowlist ? 'allowlist' : 'denylist', index], () => compileRegex(pattern)),
    );
    const isListed = (agent: string): boolean => rules.some((rule) => rule.exec(agent));
    const refusal = { status: 403, body: { message } };
    return {
      access({ headers }) {
        const agents = headers.getAll('user-agent');
        const isAdmitted = agents.length === 0 ? admitsMissing : agents.some(isListed) === (allowlist !== undefined);
        return isAdmitted ? undefined : refusal;
      },
    };
  },
});

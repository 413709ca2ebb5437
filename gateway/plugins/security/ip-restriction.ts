import { ipMatcher } from '../../../src/ip.ts';
import { ipRange } from '../../../src/resources/schemas/common.ts';
import { definePlugin, type Outcome, type RequestContext, type WithDefaults } from '../api.ts';
import { refusalMessage } from './refusal-message.ts';

const ranges = (description: string) => ({ type: 'array', items: ipRange, minItems: 1, description }) as const;

export const ipRestrictionSchema = {
  type: 'object',
  properties: {
    whitelist: ranges('Addresses and ranges that are admitted. All others are refused.'),
    blacklist: ranges('Addresses and ranges that are refused.'),
    message: refusalMessage('Your IP address is not allowed'),
    response_code: {
      type: 'integer',
      minimum: 403,
      maximum: 404,
      default: 403,
      description: 'The status of a refusal.',
    },
  },
  oneOf: [{ required: ['whitelist'] }, { required: ['blacklist'] }],
} as const;

export const ipRestriction = definePlugin({
  name: 'ip-restriction',
  priority: 3000,
  category: 'security',
  description:
    'Admits or refuses a request by the address that it comes from. `X-Forwarded-For` is ignored, unless ' +
    "`real_ip_header` in config.yaml or the `real-ip` plugin takes the client's address from it.",
  example: { whitelist: ['10.0.0.0/8', '::1'] },
  dryRun: 'run',
  schema: ipRestrictionSchema,
  compile: (conf) => ({ access: compileAddressCheck(conf) }),
});

export function compileAddressCheck(conf: WithDefaults<typeof ipRestrictionSchema>) {
  const { whitelist, blacklist = [], message, response_code } = conf;
  const isListed = ipMatcher(whitelist ?? blacklist);
  const refusal = { status: response_code, body: { message } };
  return ({ peer }: Pick<RequestContext, 'peer'>): Outcome =>
    isListed(peer.remoteAddress) === (whitelist !== undefined) ? undefined : refusal;
}

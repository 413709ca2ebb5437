import { compileAddressCheck, ipRestrictionSchema } from '../security/ip-restriction.ts';
import { defineStreamPlugin } from './define.ts';

const { message, response_code, ...lists } = ipRestrictionSchema.properties;

export const ipRestriction = defineStreamPlugin({
  name: 'ip-restriction',
  priority: 3000,
  category: 'security',
  description:
    'Admits or refuses a client by its address. A refused connection is closed, and a refused datagram is dropped.',
  example: { whitelist: ['10.0.0.0/8', '::1'] },
  schema: {
    ...ipRestrictionSchema,
    properties: {
      ...lists,
      message: { ...message, description: 'It has no effect: a refused client is sent nothing.' },
      response_code: { ...response_code, description: 'The status of a refusal, in logs and metrics.' },
    },
  },
  compile: (conf) => ({ preread: compileAddressCheck(conf) }),
});

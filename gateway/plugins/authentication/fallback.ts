// What every authentication plugin does with a request that it cannot identify.

import type { Outcome, PluginSetup, RequestContext } from '../api.ts';
import { failedReply } from '../failed-reply.ts';

export function fallbackFields(defaultRealm: string) {
  return {
    anonymous_consumer: {
      type: 'string',
      minLength: 1,
      description: 'The consumer that a request without a valid credential runs as, instead of being refused.',
    },
    realm: {
      type: 'string',
      default: defaultRealm,
      pattern: '^[ !#-\\[\\]-~]+$',
      expected: 'printable ASCII without quotes or backslashes',
      description: 'The realm in the `WWW-Authenticate` header of a refusal.',
    },
  } as const;
}

/** The result makes a request the anonymous consumer's, or refuses it with the message. */
export function compileFallback(
  scheme: string,
  { anonymous_consumer: username, realm }: { readonly anonymous_consumer?: string; readonly realm: string },
  setup: PluginSetup,
): (context: RequestContext, message: string) => Outcome {
  const headers = { 'WWW-Authenticate': `${scheme} realm="${realm}"` };
  return (context, message) => {
    if (username === undefined) return { status: 401, body: { message }, headers };
    const anonymous = setup.findConsumer(username);
    if (anonymous) return context.authenticate(anonymous);
    setup.log.error('the anonymous consumer does not exist', { rule: setup.owner, consumer: username });
    const reply = { status: 401, body: { message: 'Invalid user authorization' }, headers };
    return failedReply(reply, `the anonymous consumer ${username} does not exist`);
  };
}

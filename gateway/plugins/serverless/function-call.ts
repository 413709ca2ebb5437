// What the plugins that answer with a cloud function have in common.

import { describeError } from '../../../src/errors.ts';
import { refuseLoop } from '../../sdk/call-depth.ts';
import {
  type DryRunBehaviour,
  encodePath,
  errorReply,
  type HeaderList,
  hasDotSegment,
  Overloaded,
  type Phases,
  type PluginSetup,
  type Reply,
  type WithDefaults,
} from '../api.ts';
import { failedReply } from '../failed-reply.ts';
import { bodyLimit, MAX_BODY_BYTES } from '../field-schemas.ts';
import { callFields, clientHeaders, compileCall, withQuery } from '../http-call.ts';

export const functionUri = { type: 'string', description: "The function's URL." } as const;

export const functionFields = {
  max_req_body_size: bodyLimit('A body of more bytes gets 413.'),
  ...callFields,
} as const;

type FunctionConf = WithDefaults<{ type: 'object'; properties: typeof functionFields }> & {
  readonly function_uri: string;
};

export interface FunctionRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: HeaderList;
  readonly body: Buffer;
}

export function functionDryRun({ function_uri }: FunctionConf): DryRunBehaviour {
  return { answers: `the response of ${function_uri.split('?', 1)[0]}` };
}

/** `authorize` adds the credentials to a request that is otherwise ready, or returns a reply to send instead. */
export function compileFunction(
  conf: FunctionConf,
  setup: PluginSetup,
  authorize: (request: FunctionRequest) => Reply | undefined | Promise<Reply | undefined>,
): Phases {
  const call = { ...compileCall('function_uri', conf.function_uri, conf), maxResponseBytes: MAX_BODY_BYTES };
  return {
    async access(context) {
      const loop = refuseLoop(context, setup);
      if (loop) return loop;
      const body = await context.readBody(conf.max_req_body_size);
      if (!body) return errorReply(413);
      const url = withQuery(call.url, context.query);
      const rest = context.pathParameter(':ext')?.replace(/^\//, '');
      // After /azure*, the path /azure.. would climb to another function, with this one's key.
      if (rest && hasDotSegment(`/${rest}`)) return errorReply(400, 'the path has a dot segment');
      if (rest) url.pathname = `${url.pathname.replace(/\/$/, '')}/${encodePath(rest)}`;
      const request = { method: context.method, url, headers: clientHeaders(context), body };
      const refusal = await authorize(request);
      if (refusal) return refusal;
      return setup.http.request({ ...call, ...request, heldBy: context }).catch((error: unknown) => {
        if (error instanceof Overloaded) throw error;
        setup.log.error('cannot reach the function', {
          rule: setup.owner,
          service: url.origin,
          cause: describeError(error),
        });
        return failedReply(errorReply(503), `cannot reach ${url.origin}: ${describeError(error)}`);
      });
    },
  };
}

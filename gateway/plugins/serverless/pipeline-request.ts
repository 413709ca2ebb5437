import { describeError } from '../../../src/errors.ts';
import { callHeaders, refuseLoop } from '../../sdk/call-depth.ts';
import { definePlugin, errorReply, inField, type OutboundResponse, Overloaded, type RequestContext } from '../api.ts';
import { failedReply } from '../failed-reply.ts';
import { MAX_BODY_BYTES } from '../field-schemas.ts';
import {
  BODY_HEADERS,
  type Call,
  callFields,
  clientHeaders,
  compileCall,
  copyHeaders,
  withQuery,
} from '../http-call.ts';

/** With these, the next node could get a body that is compressed, partial or left out. */
const FOR_THE_CLIENT_ONLY = ['accept-encoding', 'range', 'if-range', 'if-modified-since', 'if-none-match'];

export const pipelineRequest = definePlugin({
  name: 'pipeline-request',
  priority: 1000,
  category: 'serverless',
  description:
    "Calls services in turn, and answers with the last response. The first gets the request's method, query, " +
    "headers and body; each later one gets the previous response's body and content type by POST. A 3xx, 4xx " +
    'or 5xx ends the pipeline and is returned. If a service cannot be reached, the client gets 500. Bodies may ' +
    'be up to 64 MiB. The route needs no upstream.',
  example: { nodes: [{ url: 'http://127.0.0.1:8081/cart' }, { url: 'http://127.0.0.1:8082/price' }] },
  dryRun: { answers: "the response of the pipeline's last node" },
  schema: {
    type: 'object',
    properties: {
      nodes: {
        type: 'array',
        minItems: 1,
        description: 'The services, in order.',
        items: {
          type: 'object',
          properties: { url: { type: 'string', description: 'Its URL.' }, ...callFields },
          required: ['url'],
        },
      },
    },
    required: ['nodes'],
  },

  compile({ nodes }, setup) {
    const calls = nodes.map((node, index) => ({
      ...inField(['nodes', index], () => compileCall('url', node.url, node)),
      maxResponseBytes: MAX_BODY_BYTES,
    }));
    return {
      async access(context) {
        const loop = refuseLoop(context, setup);
        if (loop) return loop;
        const body = await context.readBody(MAX_BODY_BYTES);
        if (!body) return errorReply(413);
        let response: OutboundResponse | undefined;
        for (const [index, call] of calls.entries()) {
          const request = response
            ? nextRequest(context, response)
            : { ...firstRequest(context, calls.length === 1), body, url: withQuery(call.url, context.query) };
          try {
            response = await setup.http.request({ ...call, ...request, heldBy: context });
          } catch (error) {
            if (error instanceof Overloaded) throw error;
            const url = call.url.origin + call.url.pathname;
            setup.log.error('cannot reach a node of the pipeline', {
              rule: setup.owner,
              node: index,
              url,
              cause: describeError(error),
            });
            return failedReply(errorReply(500), `cannot reach ${url}: ${describeError(error)}`);
          }
          if (response.status >= 300) break;
        }
        return response;
      },
    };
  },
});

function firstRequest(context: RequestContext, isOnlyNode: boolean): Omit<Call, 'url' | 'timeoutMs'> {
  const { method } = context;
  const headers = clientHeaders(context);
  for (const name of isOnlyNode ? [] : FOR_THE_CLIENT_ONLY) {
    // On a write, this one is a precondition, which must still hold.
    if (name !== 'if-none-match' || method === 'GET') headers.remove(name);
  }
  return { method, headers };
}

function nextRequest(context: RequestContext, previous: OutboundResponse): Omit<Call, 'url' | 'timeoutMs'> {
  const headers = callHeaders(context);
  copyHeaders(previous.headers, headers, BODY_HEADERS);
  return { method: 'POST', headers, body: previous.body };
}

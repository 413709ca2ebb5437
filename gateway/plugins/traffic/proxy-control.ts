import { definePlugin } from '../api.ts';

const MAX_BUFFERED_MIB = 16;

export const proxyControl = definePlugin({
  name: 'proxy-control',
  priority: 21990,
  category: 'traffic',
  description:
    "Sets whether the gateway reads a request's whole body before it calls the upstream. Without this plugin, " +
    'gw streams bodies, though it first [waits briefly](../routing.md#bodies-without-a-length) for a body of ' +
    'unknown length.',
  example: { request_buffering: true },
  dryRun: 'passes',
  prefersRoute: true,
  schema: {
    type: 'object',
    properties: {
      request_buffering: {
        type: 'boolean',
        default: true,
        description:
          `Hold a body of up to ${MAX_BUFFERED_MIB} MiB in memory, and send it with its length, so that a slow client ` +
          'keeps no upstream busy. A larger one, and gRPC, is streamed. With `false`, every body goes on at once.',
      },
    },
  },

  compile({ request_buffering }) {
    return {
      beforeProxy(context) {
        const isCall = context.headers.get('content-type')?.startsWith('application/grpc');
        if (!request_buffering) return context.streamBody();
        if (context.bodyLength === 0 || isCall) return undefined;
        return context.readBody(MAX_BUFFERED_MIB * 1024 * 1024).then((body) => body && context.setBody(body));
      },
    };
  },
});

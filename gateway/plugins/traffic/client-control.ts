import { definePlugin, errorReply } from '../api.ts';

export const clientControl = definePlugin({
  name: 'client-control',
  priority: 22000,
  category: 'traffic',
  description:
    "Limits the size of a request's body, in place of `client_max_body_size` in `config.yaml`. A larger body " +
    'gets 413. If the request declares its length, it is refused at once. Otherwise it is refused when the ' +
    "body passes the limit, and the upstream's copy is cut off there.",
  example: { max_body_size: 1024 },
  dryRun: 'run',
  prefersRoute: true,
  schema: {
    type: 'object',
    properties: { max_body_size: { type: 'integer', minimum: 0, description: 'In bytes. 0 means no limit.' } },
  },

  compile({ max_body_size }) {
    if (max_body_size === undefined) return {};
    const refusal = errorReply(413, `the body is over ${max_body_size} bytes`);
    return {
      rewrite: (context) => (context.limitBody(max_body_size || Number.POSITIVE_INFINITY) ? undefined : refusal),
    };
  },
});

import { definePlugin, errorReply } from '../api.ts';

export const clientControl = definePlugin({
  name: 'client-control',
  priority: 22000,
  category: 'traffic',
  description:
    "Limits the size of a request's body, in place of `client_max_body_size` in `config.yaml`. A larger one gets " +
    '413: at once if it declares its length, and otherwise when it passes the limit, which cuts it off upstream.',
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

import { definePlugin } from '../api.ts';

export const publicApi = definePlugin({
  name: 'public-api',
  priority: 501,
  category: 'security',
  description:
    "Opens another plugin's endpoint, such as `/apisix/plugin/jwt/sign`, on a route. Such endpoints cannot be " +
    'reached in any other way. The route needs no upstream, and its other plugins can protect the endpoint. An ' +
    'unknown endpoint gives 404.',
  example: { uri: '/apisix/plugin/jwt/sign' },
  dryRun: { answers: "a plugin's endpoint" },
  schema: {
    type: 'object',
    properties: { uri: { type: 'string', description: "The endpoint. Without it, the request's own path." } },
  },
  declares: { servedEndpoint: ({ uri }) => uri },

  compile({ uri }, setup) {
    if (uri !== undefined && !setup.findEndpoint(uri))
      setup.warn(['uri'], "is no plugin's endpoint, so requests get 404");
    return { access: (context) => setup.findEndpoint(uri ?? context.path)?.(context) ?? { status: 404 } };
  },
});

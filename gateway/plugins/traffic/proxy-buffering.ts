import { definePlugin } from '../api.ts';

export const proxyBuffering = definePlugin({
  name: 'proxy-buffering',
  priority: 21991,
  category: 'traffic',
  description:
    'In APISIX, this plugin passes a response on as it arrives, which server-sent events need. gw does that on ' +
    'every route, so the plugin changes nothing. It exists so that rules which use it still load.',
  example: { disable_proxy_buffering: true },
  dryRun: 'passes',
  schema: {
    type: 'object',
    properties: {
      disable_proxy_buffering: {
        type: 'boolean',
        default: false,
        description: 'Has no effect: gw passes every response on as it arrives.',
      },
    },
  },

  // With no phase at all, `gw explain` would call it disabled.
  compile: () => ({ rewrite() {} }),
});

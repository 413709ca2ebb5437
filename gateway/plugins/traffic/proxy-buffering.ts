import { definePlugin } from '../api.ts';

export const proxyBuffering = definePlugin({
  name: 'proxy-buffering',
  priority: 21991,
  category: 'traffic',
  description:
    'In APISIX, this has a response passed on as it arrives, as server-sent events need. gw does that on every ' +
    'route, so the plugin changes nothing, and is there for the rules that have it.',
  example: { disable_proxy_buffering: true },
  dryRun: 'passes',
  schema: {
    type: 'object',
    properties: {
      disable_proxy_buffering: {
        type: 'boolean',
        default: false,
        description: 'With either value, gw holds no response back.',
      },
    },
  },

  // With no phase at all, `gw explain` would call it disabled.
  compile: () => ({ rewrite() {} }),
});

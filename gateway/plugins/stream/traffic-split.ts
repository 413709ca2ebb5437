import { compileSplit, trafficSplitSchema } from '../traffic/traffic-split.ts';
import { defineStreamPlugin } from './define.ts';

export const trafficSplit = defineStreamPlugin({
  name: 'traffic-split',
  priority: 966,
  category: 'traffic',
  description:
    'Sends TCP connections and UDP sessions to other upstreams, by condition and by weight. A connection or ' +
    'session stays with the upstream that was chosen for it. Conditions use the [variables of a ' +
    'stream](../protocols.md#variables).',
  example: {
    rules: [{ weighted_upstreams: [{ upstream: { nodes: { '127.0.0.1:15433': 1 } }, weight: 1 }, { weight: 9 }] }],
  },
  schema: trafficSplitSchema,
  compile: (conf, setup) => ({ preread: compileSplit(conf, setup) }),
});

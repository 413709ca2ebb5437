// The `spec` of each custom kind. The chart's CRDs are made from these.
import { host, port } from '../../../src/resources/schemas/common.ts';
import { classed, closed, count, flag, listOf, name, plugins, secretReference, text } from './common.ts';
import { apisixRouteSpec, byAuthType } from './route.ts';
import { apisixUpstreamSpec } from './upstream.ts';

const tlsSpec = closed(
  {
    ...classed,
    hosts: { ...listOf(host), minItems: 1 },
    secret: secretReference,
    client: closed({ caSecret: secretReference, depth: count, skip_mtls_uri_regex: listOf(text) }, 'caSecret'),
  },
  'hosts',
  'secret',
);

const credential = closed({ value: { type: 'object' }, secretRef: closed({ name }, 'name') });
const pluginsSpec = closed({ ...classed, plugins }, 'plugins');

export const SPECS = {
  ApisixRoute: apisixRouteSpec,
  ApisixUpstream: apisixUpstreamSpec,
  ApisixService: closed({ ...classed, upstream: name, port, plugins }, 'upstream', 'port'),
  ApisixTls: tlsSpec,
  ApisixSSL: tlsSpec,
  ApisixConsumer: closed({ ...classed, authParameter: closed(byAuthType(credential)), plugins }),
  ApisixPluginConfig: pluginsSpec,
  ApisixGlobalRule: pluginsSpec,
  ApisixClusterConfig: closed({
    ...classed,
    monitoring: closed({
      prometheus: closed({ enable: flag, prefer_name: flag }),
      skywalking: closed({ enable: flag, sampleRatio: { type: 'number', minimum: 0, maximum: 1 } }),
    }),
    admin: { type: 'object' },
  }),
} as const;

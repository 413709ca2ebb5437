// ApisixUpstream, in its first form (`ports`) and its later one.
import { host, port } from '../../../src/resources/schemas/common.ts';
import type { Written } from '../../../src/schema/types.ts';
import {
  classed,
  closed,
  count,
  duration,
  flag,
  listOf,
  name,
  oneOf,
  secretReference,
  text,
  textMap,
  timeouts,
} from './common.ts';

export const BALANCERS = ['roundrobin', 'chash', 'ewma', 'least_conn'] as const;
export const SCHEMES = ['http', 'https', 'grpc', 'grpcs'] as const;

const loadbalancer = {
  ...closed({
    type: oneOf(...BALANCERS),
    hashOn: oneOf('vars', 'vars_combinations', 'header', 'cookie', 'consumer', 'consumers'),
    key: text,
  }),
  type: ['string', 'object'],
  pattern: `^(${BALANCERS.join('|')})$`,
  expected: `one of ${BALANCERS.join(', ')}`,
} as const;

const probeType = oneOf('http', 'https', 'tcp');
const httpCodes = { ...listOf({ type: 'integer', minimum: 200, maximum: 599 }), minItems: 1 } as const;
const tally = { ...count, maximum: 254 } as const;
const healthy = { successes: tally, httpCodes } as const;
const unhealthy = { httpCodes, httpFailures: tally, tcpFailures: tally, timeouts: tally, timeout: duration } as const;

const healthCheck = closed(
  {
    active: closed({
      type: probeType,
      timeout: duration,
      concurrency: count,
      host,
      port,
      httpPath: text,
      strictTLS: flag,
      requestHeaders: listOf(text),
      healthy: closed({ ...healthy, interval: duration }),
      unhealthy: closed({ ...unhealthy, interval: duration }),
    }),
    passive: closed({ type: probeType, healthy: closed(healthy), unhealthy: closed(unhealthy) }),
  },
  'active',
);

/** What traffic is safe without. */
export const tuning = { loadbalancer, retries: count, timeout: timeouts, healthCheck } as const;

const settings = {
  ...tuning,
  scheme: oneOf(...SCHEMES, 'tcp', 'tls', 'udp'),
  passHost: oneOf('pass', 'node', 'rewrite'),
  upstreamHost: host,
  tlsSecret: secretReference,
  subsets: listOf(closed({ name, labels: textMap }, 'name', 'labels')),
  discovery: closed({ serviceName: name, type: name, args: textMap }, 'serviceName', 'type'),
} as const;

const byPort = listOf(closed({ port, ...settings }, 'port'));

export const apisixUpstreamSpec = closed({
  ...classed,
  ...settings,
  ports: byPort,
  portLevelSettings: byPort,
  externalNodes: listOf(closed({ type: oneOf('Domain', 'Service'), name, port, weight: count }, 'name')),
});

export type UpstreamSpec = Written<typeof apisixUpstreamSpec>;
export type HealthCheck = Written<typeof healthCheck>;

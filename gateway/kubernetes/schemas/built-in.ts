// What gw reads of Kubernetes' own kinds. An API server has checked them; files have not been.
import { host, port } from '../../../src/resources/schemas/common.ts';
import type { Written } from '../../../src/schema/types.ts';
import { classed, closed, flag, listOf, name, oneOf, partial, portOrName, text, textMap } from './common.ts';

const ingressBackend = closed({
  service: closed({ name, port: closed({ name, number: port }) }, 'name', 'port'),
  resource: { type: 'object' },
});

const ingressPath = closed(
  { path: text, pathType: oneOf('Exact', 'Prefix', 'ImplementationSpecific'), backend: ingressBackend },
  'pathType',
  'backend',
);

export const ingressSpec = closed({
  ...classed,
  defaultBackend: ingressBackend,
  rules: listOf(closed({ host: text, http: closed({ paths: listOf(ingressPath) }, 'paths') })),
  tls: listOf(closed({ hosts: listOf(host), secretName: text })),
});

const protocol = oneOf('TCP', 'UDP', 'SCTP');
const ports = listOf(partial({ name: text, port, protocol }));
const targetRef = partial({ kind: text, name: text });
// Go programs print 0 for a `targetPort` that is not set.
const servicePort = partial({ name: text, port, targetPort: { ...portOrName, minimum: 0 }, protocol }, 'port');

const service = partial(
  {
    spec: partial({
      type: oneOf('ClusterIP', 'NodePort', 'LoadBalancer', 'ExternalName'),
      externalName: text,
      clusterIP: text,
      ipFamilies: listOf(text),
      ports: listOf(servicePort),
    }),
  },
  'spec',
);

const endpoints = partial({
  subsets: listOf(partial({ addresses: listOf(partial({ ip: name, targetRef }, 'ip')), ports })),
});

const endpointSlice = partial({
  addressType: oneOf('IPv4', 'IPv6', 'FQDN'),
  endpoints: listOf(partial({ addresses: listOf(name), conditions: partial({ ready: flag }), targetRef }, 'addresses')),
  ports,
});

const base64 = {
  type: 'string',
  pattern: '^[A-Za-z0-9+/\\r\\n]*(=[\\r\\n]*){0,2}$',
  expected: 'Base64; plain text goes under `stringData`',
} as const;

const secret = partial({ data: { type: 'object', additionalProperties: base64 }, stringData: textMap });

export const SUPPORTING_KINDS = {
  Service: service,
  Endpoints: endpoints,
  EndpointSlice: endpointSlice,
  Secret: secret,
} as const;

export const objectHead = partial(
  {
    metadata: partial(
      {
        name: { type: 'string', maxLength: 253, pattern: '^[\\w.-]+$', expected: 'letters, digits, "-" and "."' },
        namespace: {
          type: 'string',
          maxLength: 63,
          pattern: '^[a-z0-9-]*$',
          expected: 'small letters, digits and "-"',
        },
        labels: textMap,
        annotations: { type: 'object' },
      },
      'name',
    ),
  },
  'metadata',
);

export type IngressBackend = Written<typeof ingressBackend>;
export type ServicePort = Written<typeof servicePort>;
export type Supporting = { [K in keyof typeof SUPPORTING_KINDS]: Written<(typeof SUPPORTING_KINDS)[K]> };

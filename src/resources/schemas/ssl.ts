import type { Written } from '../../schema/types.ts';
import { described, host, hosts, pem, status } from './common.ts';

export const sslSchema = {
  type: 'object',
  properties: {
    ...described,
    type: { type: 'string', enum: ['server', 'client'], default: 'server' },
    sni: host,
    snis: hosts,
    cert: pem,
    key: pem,
    certs: { type: 'array', items: pem },
    keys: { type: 'array', items: pem },
    client: {
      type: 'object',
      properties: {
        ca: pem,
        depth: { type: 'integer', minimum: 0, default: 1 },
        skip_mtls_uri_regex: { type: 'array', items: { type: 'string' }, minItems: 1, uniqueItems: true },
      },
      required: ['ca'],
    },
    ssl_protocols: {
      type: 'array',
      items: { type: 'string', enum: ['TLSv1.1', 'TLSv1.2', 'TLSv1.3'] },
      uniqueItems: true,
    },
    status,
    validity_start: { type: 'integer' },
    validity_end: { type: 'integer' },
  },
  required: ['cert', 'key'],
  if: { properties: { type: { const: 'client' } }, required: ['type'] },
  else: { oneOf: [{ required: ['sni'] }, { required: ['snis'] }] },
  additionalProperties: false,
} as const;

export type Ssl = Written<typeof sslSchema>;

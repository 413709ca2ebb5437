import type { Schema } from '../../schema/types.ts';

const text = { type: 'string' } as const;
const url = { type: 'string', format: 'uri', expected: 'a URL such as https://vault.example:8200' } as const;

/** What all secrets share; the rest depends on the manager. */
export const secretSchema = { type: 'object' } as const;

/** APISIX's managers, whether or not gw has a provider for them: the CLI checks rules for an APISIX too. */
export const secretManagerSchemas: Readonly<Record<string, Schema>> = {
  vault: {
    type: 'object',
    properties: {
      uri: { ...text, pattern: '^(https?://)?[^/\\s]+(/\\S*)?$', expected: url.expected },
      prefix: text,
      token: text,
      namespace: text,
    },
    required: ['uri', 'prefix', 'token'],
  },
  aws: {
    type: 'object',
    properties: { access_key_id: text, secret_access_key: text, session_token: text, region: text, endpoint_url: url },
    required: ['access_key_id', 'secret_access_key'],
  },
  gcp: {
    type: 'object',
    properties: {
      auth_config: {
        type: 'object',
        properties: {
          client_email: text,
          private_key: text,
          project_id: text,
          token_uri: url,
          entries_uri: url,
          scope: { type: 'array', items: text },
        },
        required: ['client_email', 'private_key', 'project_id'],
      },
      auth_file: text,
      ssl_verify: { type: 'boolean', default: true },
    },
    oneOf: [{ required: ['auth_config'] }, { required: ['auth_file'] }],
  },
};

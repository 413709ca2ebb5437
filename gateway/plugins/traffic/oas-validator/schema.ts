import { onlyWhile } from '../../field-conditions.ts';
import { headerName } from '../../field-schemas.ts';
import { maxBodySize } from '../validation/body.ts';

const skip = (what: string) => ({ type: 'boolean', default: false, description: `Do not check ${what}.` }) as const;

export const schema = {
  type: 'object',
  properties: {
    spec: { type: 'string', minLength: 1, description: 'The OpenAPI 3.0 or 3.1 document, as JSON or YAML text.' },
    spec_url: {
      type: 'string',
      pattern: '^https?://',
      expected: 'a URL that starts with http:// or https://',
      description:
        'A URL to fetch the document from instead, up to 16 MiB and without redirects. Each worker fetches it for ' +
        'its first request. While it has no copy, requests get 500.',
    },
    spec_url_request_headers: {
      type: 'object',
      propertyNames: headerName,
      additionalProperties: { type: 'string' },
      description: 'Headers for that call, such as `Authorization`.',
    },
    ssl_verify: { type: 'boolean', default: false, description: "Whether to check that server's certificate." },
    timeout: {
      type: 'integer',
      minimum: 1000,
      maximum: 60000,
      default: 10000,
      description: 'Milliseconds for that call.',
    },
    verbose_errors: { type: 'boolean', default: false, description: 'Tell the client what does not fit.' },
    skip_request_body_validation: skip('the body'),
    skip_request_header_validation: skip('headers and cookies'),
    skip_query_param_validation: skip('the query'),
    skip_path_params_validation: skip("the path's parameters"),
    reject_if_not_match: {
      type: 'boolean',
      default: true,
      description: 'With `false`, every request goes on unchanged, and what does not fit is only logged.',
    },
    rejection_status_code: {
      type: 'integer',
      minimum: 400,
      maximum: 599,
      default: 400,
      description: 'The status of a refusal.',
    },
    max_req_body_size: maxBodySize,
  },
  allOf: [
    onlyWhile('spec_url', 'set', ['spec_url_request_headers', 'ssl_verify', 'timeout']),
    onlyWhile('reject_if_not_match', [true], ['rejection_status_code']),
  ],
  oneOf: [{ required: ['spec'] }, { required: ['spec_url'] }],
  encrypt_fields: ['spec_url_request_headers'],
} as const;

export const DEFAULT_TTL_SECONDS = 3600;

export const metadataSchema = {
  type: 'object',
  properties: {
    spec_url_ttl: {
      type: 'integer',
      minimum: 1,
      default: DEFAULT_TTL_SECONDS,
      description:
        'Seconds after which a request has the document at `spec_url` fetched again. The old copy serves until a good one has come.',
    },
  },
} as const;

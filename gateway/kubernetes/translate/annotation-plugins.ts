// The plugins that annotations stand for. Each reads all of its annotations, used or not, which makes them known.
import { isIpRange } from '../../../src/ip.ts';
import type { JsonObject } from '../../../src/json.ts';
import { ipRange, METHODS } from '../../../src/resources/schemas/common.ts';
import { AUTH_PLUGINS, AUTH_TYPES } from '../schemas/route.ts';
import type { AnnotationReader } from './annotation-reader.ts';
import type { PluginEntry } from './draft.ts';

type ReadPlugin = (reader: AnnotationReader) => PluginEntry | undefined;

const entry = (reader: AnnotationReader, annotation: string, name: string, conf: JsonObject): PluginEntry => ({
  name,
  conf,
  at: reader.at(annotation),
});

/** For a plugin that one annotation switches on. */
const switchedBy =
  (annotation: string, name: string, readConf: (reader: AnnotationReader) => JsonObject): ReadPlugin =>
  (reader) => {
    const conf = readConf(reader);
    return reader.flag(annotation) ? entry(reader, annotation, name, conf) : undefined;
  };

const addresses =
  (field: string, ...names: [string, ...string[]]): ReadPlugin =>
  (reader) => {
    const name = reader.spelling(...names);
    const ranges = reader.list(name, (range) => (isIpRange(range) ? undefined : ipRange.expected));
    return ranges && entry(reader, name, 'ip-restriction', { [field]: ranges });
  };

const toHttps: ReadPlugin = (reader) => {
  const name = reader.spelling('http-to-https', 'ssl-redirect');
  return reader.flag(name) ? entry(reader, name, 'redirect', { http_to_https: true }) : undefined;
};

const redirect: ReadPlugin = (reader) => {
  const [uri, ret_code = 301] = [reader.text('http-redirect'), reader.number('http-redirect-code')];
  return uri ? entry(reader, 'http-redirect', 'redirect', { uri, ret_code }) : undefined;
};

const rewrite: ReadPlugin = (reader) => {
  const uri = reader.text('rewrite-target');
  const [regex, template] = ['rewrite-target-regex', 'rewrite-target-regex-template'].map((name) => reader.text(name));
  if (regex && !template) return reader.refuse('rewrite-target-regex', 'needs rewrite-target-regex-template too');
  if (template && !regex) return reader.refuse('rewrite-target-regex-template', 'needs rewrite-target-regex too');
  if (uri) return entry(reader, 'rewrite-target', 'proxy-rewrite', { uri });
  return regex ? entry(reader, 'rewrite-target-regex', 'proxy-rewrite', { regex_uri: [regex, template] }) : undefined;
};

/** The gateway answers for the other methods: a route that merely did not match would leave them to a broader one. */
const methods: ReadPlugin = (reader) => {
  const read = (name: string): string[] | undefined =>
    reader
      .list(name, (method) => (METHODS.some((each) => each === method.toUpperCase()) ? undefined : 'a method'))
      ?.map((method) => method.toUpperCase());
  const blockName = reader.spelling('http-block-methods', 'http-block-method');
  const [allowed, blocked = []] = [read('http-allow-methods'), read(blockName)];
  if (!allowed && blocked.length === 0) return undefined;
  const refused = allowed ? ['request_method', '!', 'in', allowed] : ['request_method', 'in', blocked];
  return entry(reader, allowed ? 'http-allow-methods' : blockName, 'mocking', {
    _meta: { filter: [refused] },
    response_status: 405,
    response_example: '{"message":"Method not allowed"}',
    response_headers: { Allow: (allowed ?? METHODS.filter((method) => !blocked.includes(method))).join(', ') },
    with_mock_header: false,
  });
};

const authentication: ReadPlugin = (reader) => {
  const written = reader.text('auth-type');
  const type = AUTH_TYPES.find((each) => each === written?.trim());
  if (type) return entry(reader, 'auth-type', AUTH_PLUGINS[type], {});
  return written ? reader.refuse('auth-type', `must be one of ${AUTH_TYPES.join(', ')}`) : undefined;
};

const forwardAuth: ReadPlugin = (reader) => {
  const uri = reader.text('auth-uri');
  const options = {
    ssl_verify: reader.flag('auth-ssl-verify'),
    request_headers: reader.list('auth-request-headers'),
    upstream_headers: reader.list('auth-upstream-headers'),
    client_headers: reader.list('auth-client-headers'),
  };
  if (uri) return entry(reader, 'auth-uri', 'forward-auth', { uri, ...options });
  const isMeant = Object.values(options).some((option) => option !== undefined);
  return isMeant ? reader.refuse('auth-uri', 'is required with the other auth- annotations') : undefined;
};

function readResponseRewrite(reader: AnnotationReader): JsonObject {
  const pairs = (name: string): string[] | undefined =>
    reader.list(name, (pair) => (/^[^:]+:/.test(pair) ? undefined : 'NAME:VALUE'));
  const set = pairs('response-rewrite-set-header')?.map((pair) => pair.split(/\s*:\s*(.*)/s, 2));
  const [add, remove] = [pairs('response-rewrite-add-header'), reader.list('response-rewrite-remove-header')];
  return {
    status_code: reader.number('response-rewrite-status-code'),
    body: reader.text('response-rewrite-body'),
    body_base64: reader.flag('response-rewrite-body-base64'),
    headers: (add || set || remove) && { add, set: set && Object.fromEntries(set), remove },
  };
}

export const ANNOTATION_PLUGINS: readonly ReadPlugin[] = [
  addresses('whitelist', 'allowlist-source-range', 'whitelist-source-range'),
  addresses('blacklist', 'blocklist-source-range', 'blacklist-source-range'),
  toHttps,
  redirect,
  rewrite,
  methods,
  authentication,
  forwardAuth,
  switchedBy('enable-csrf', 'csrf', (reader) => ({ key: reader.text('csrf-key') })),
  switchedBy('enable-response-rewrite', 'response-rewrite', readResponseRewrite),
  switchedBy('enable-cors', 'cors', (reader) => ({
    allow_origins: reader.list('cors-allow-origin')?.join(','),
    allow_methods: reader.list('cors-allow-methods')?.join(','),
    allow_headers: reader.list('cors-allow-headers')?.join(','),
  })),
];

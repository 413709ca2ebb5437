// One route for each operation of an OpenAPI document.
import { hash } from 'node:crypto';
import { unescape as decodePercents } from 'node:querystring';
import { isDeepStrictEqual } from 'node:util';
import { hasRewriter, stripping } from '../declarative/adc.ts';
import type { RuleInFile } from '../declarative/rule-reader.ts';
import { GwError } from '../errors.ts';
import { isObject, type JsonObject, type Path } from '../json.ts';
import type { Upstream } from '../resources/schemas/upstream.ts';
import type { AdcExtensions } from './adc-extensions.ts';
import type { OpenApiDocument, Operation } from './document.ts';
import { mockOf } from './mock.ts';
import { IMPORT_LABEL } from './structure.ts';

export interface ImportOptions {
  /** The id of the service, and what the routes' ids start with. The default comes from the title. */
  readonly name?: string;
  /** In place of the document's servers. */
  readonly upstream?: Upstream;
  readonly mock?: boolean;
  readonly plugins?: JsonObject;
}

export { IMPORT_LABEL };

const MAX_ID_LENGTH = 64;
const MAX_TEXT_LENGTH = 256;

export function importName(document: OpenApiDocument, { name }: ImportOptions): string {
  const { title } = document;
  // Two titles with no Latin letters must not share a name.
  return name ?? (slug(title).slice(0, 30).replace(/-$/, '') || `api-${hash('sha1', title).slice(0, 8)}`);
}

export function rulesFromOpenApi(document: OpenApiDocument, options: ImportOptions): RuleInFile[] {
  const name = importName(document, options);
  const { adc } = document;
  const operations = document.operations();
  const first = operations[0] as Operation;
  const rule = (kind: 'service' | 'route', id: string, value: JsonObject, at: Path): RuleInFile => ({
    kind,
    id,
    value: JSON.parse(
      JSON.stringify({ ...value, id: undefined, labels: { ...asObject(value.labels), [IMPORT_LABEL]: name } }),
    ),
    noteAt: (_, message) => document.noteAt(at, message),
  });
  const warnAt = (at: Path) => (message: string) => document.warn(at, message);

  /** `levels` go from the document inwards, and the inner one wins, field by field. */
  const upstreamFor = (operation: Operation, levels: readonly AdcExtensions[]): JsonObject | undefined => {
    if (options.mock) return undefined;
    const defaults = Object.assign({}, ...levels.map(({ upstream }) => upstream));
    if (options.upstream) return { ...defaults, ...options.upstream };
    const hasTarget = 'nodes' in defaults || 'service_name' in defaults;
    const { nodes, ...rest } = hasTarget && !operation.origin ? { nodes: undefined } : upstreamOf(operation, document);
    return { ...rest, ...(!hasTarget && { nodes }), ...defaults };
  };
  const serviceFor = (operation: Operation, levels: readonly AdcExtensions[]) => {
    const defaults: JsonObject = Object.assign({}, ...levels.map(({ service }) => service));
    const { path_prefix = operation.base, strip_path_prefix, ...fields } = defaults;
    const prefix = String(path_prefix).replace(/\/$/, '');
    const stripped = strip_path_prefix === true ? prefix : '';
    const value: JsonObject = {
      name: (adc.name ?? document.title).slice(0, MAX_TEXT_LENGTH) || undefined,
      labels: adc.labels,
      ...fields,
      upstream: (!options.upstream && !options.mock && fields.upstream) || upstreamFor(operation, levels),
      plugins: merged(adc.plugins, fields.plugins, options.plugins),
    };
    return { prefix, stripped, value: { ...value, ...stripping(stripped, value, warnAt(['info'])) } };
  };

  const shared = serviceFor(first, [adc]);
  const services = [rule('service', name, shared.value, ['info'])];
  const taken = new Set<string>();
  const routes = operations.map((operation): RuleInFile => {
    const { method, path, base, fields, at } = operation;
    const wanted = `${name}-${slug(String(fields.operationId ?? '')) || slug(`${method} ${path}`)}`;
    const id =
      wanted.length > MAX_ID_LENGTH || taken.has(wanted)
        ? `${wanted.slice(0, MAX_ID_LENGTH - 9)}-${hash('sha1', `${method} ${path}`).slice(0, 8)}`
        : wanted;
    taken.add(id);
    const inner = [operation.adc.path, operation.adc.operation];
    const service = serviceFor(operation, [adc, ...inner]);
    const hasOwnService = service.stripped !== shared.stripped || inner.some((level) => level.service);
    if (hasOwnService) services.push(rule('service', id, service.value, at));
    const { upstream } = service.value;
    const defaults: JsonObject = Object.assign({}, adc.route, ...inner.map(({ route }) => route));
    const value: JsonObject = {
      name: String(operation.adc.operation.name || fields.operationId || `${method} ${path}`).slice(0, MAX_TEXT_LENGTH),
      desc: fields.summary ? String(fields.summary).slice(0, MAX_TEXT_LENGTH) : undefined,
      labels: operation.adc.operation.labels,
      methods: [method],
      service_id: hasOwnService ? id : name,
      upstream: hasOwnService || isDeepStrictEqual(upstream, shared.value.upstream) ? undefined : upstream,
      ...withMatching(defaults, service.prefix, path.slice(base.length)),
      plugins: merged(
        ...inner.map(({ plugins }) => plugins),
        defaults.plugins,
        options.mock && { mocking: mockOf(document, operation) },
      ),
    };
    return rule(
      'route',
      id,
      { ...value, ...(hasRewriter(value) && stripping(service.stripped, value, warnAt(at))) },
      at,
    );
  });
  return [...services, ...routes];
}

function asObject(value: unknown): JsonObject {
  return isObject(value) ? value : {};
}

/** A later plugin replaces an earlier one of its name, and none is dropped. */
function merged(...sets: unknown[]): JsonObject | undefined {
  return sets.some(isObject) ? Object.assign({}, ...sets.map(asObject)) : undefined;
}

/** The defaults' conditions and priority add to those that stand for the path's parameters. */
function withMatching(defaults: JsonObject, prefix: string, path: string): JsonObject {
  if (Array.isArray(defaults.uris)) return { ...defaults, uris: defaults.uris.map((uri) => `${prefix}${uri}`) };
  const own = matching(prefix + path);
  const { vars, priority } = defaults;
  return {
    ...own,
    ...defaults,
    ...(Array.isArray(own.vars) &&
      Array.isArray(vars) && { vars: [...own.vars, ...(typeof vars[0] === 'string' ? [vars] : vars)] }),
    ...(typeof priority === 'number' && { priority: priority + Number(own.priority ?? 0) }),
  };
}

/** A prefix and a pattern work with each of APISIX's routers. Where two fit, the one with more fixed text wins. */
function matching(path: string): JsonObject {
  // Routes match the decoded path.
  const fixed = path.split(/\{[^}]*\}/).map((text) => decodePercents(text));
  if (fixed.length === 1) return { uri: fixed[0] };
  const pattern = fixed.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('[^/]+');
  return { uri: `${fixed[0]}*`, vars: [['uri', '~~', `^${pattern}$`]], priority: fixed.join('').length };
}

function upstreamOf({ origin, adc: { server } }: Operation, { file }: OpenApiDocument): JsonObject {
  if (!origin)
    throw new GwError('USAGE', `${file} names no server to send requests to.`, {
      fix: 'Add --upstream HOST:PORT, or --mock.',
    });
  const isHttps = origin.protocol === 'https:';
  const [host, port] = [origin.hostname, Number(origin.port) || (isHttps ? 443 : 80)];
  return {
    scheme: isHttps ? 'https' : undefined,
    pass_host: 'node',
    nodes: server.node ? [{ host, port, weight: 1, ...server.node }] : { [`${host}:${port}`]: 1 },
  };
}

function slug(text: string): string {
  const words = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
  return (words.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('-');
}

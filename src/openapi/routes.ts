// One route for each operation of an OpenAPI document.
import { hash } from 'node:crypto';
import { unescape as decodePercents } from 'node:querystring';
import type { RuleInFile } from '../declarative/rule-reader.ts';
import { GwError } from '../errors.ts';
import type { JsonObject } from '../json.ts';
import type { Upstream } from '../resources/schemas/upstream.ts';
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
  const labels = { [IMPORT_LABEL]: name };
  const operations = document.operations();
  const shared = options.mock ? undefined : (options.upstream ?? upstreamOf(operations[0] as Operation, document));
  const service = {
    name: document.title.slice(0, MAX_TEXT_LENGTH) || undefined,
    labels,
    upstream: shared,
    plugins: options.plugins,
  };
  const taken = new Set<string>();

  const routes = operations.map((operation): RuleInFile => {
    const { method, path, origin, fields, at } = operation;
    const wanted = `${name}-${slug(String(fields.operationId ?? '')) || slug(`${method} ${path}`)}`;
    const id =
      wanted.length > MAX_ID_LENGTH || taken.has(wanted)
        ? `${wanted.slice(0, MAX_ID_LENGTH - 9)}-${hash('sha1', `${method} ${path}`).slice(0, 8)}`
        : wanted;
    taken.add(id);
    const hasOwnServer = shared && !options.upstream && origin?.href !== operations[0]?.origin?.href;
    const value = {
      name: String(fields.operationId || `${method} ${path}`).slice(0, MAX_TEXT_LENGTH),
      desc: fields.summary ? String(fields.summary).slice(0, MAX_TEXT_LENGTH) : undefined,
      labels,
      methods: [method],
      ...matching(path),
      service_id: name,
      upstream: hasOwnServer ? upstreamOf(operation, document) : undefined,
      plugins: options.mock ? { mocking: mockOf(document, operation) } : undefined,
    };
    return {
      kind: 'route',
      id,
      value: JSON.parse(JSON.stringify(value)),
      noteAt: (_, message) => document.noteAt(at, message),
    };
  });
  return [
    {
      kind: 'service',
      id: name,
      value: JSON.parse(JSON.stringify(service)),
      noteAt: (_, message) => document.noteAt(['info'], message),
    },
    ...routes,
  ];
}

/** A prefix and a pattern work with each of APISIX's routers. Where two fit, the one with more fixed text wins. */
function matching(path: string): JsonObject {
  // Routes match the decoded path.
  const fixed = path.split(/\{[^}]*\}/).map((text) => decodePercents(text));
  if (fixed.length === 1) return { uri: fixed[0] };
  const pattern = fixed.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('[^/]+');
  return { uri: `${fixed[0]}*`, vars: [['uri', '~~', `^${pattern}$`]], priority: fixed.join('').length };
}

function upstreamOf({ origin }: Operation, { file }: OpenApiDocument): Upstream {
  if (!origin)
    throw new GwError('USAGE', `${file} names no server to send requests to.`, {
      fix: 'Add --upstream HOST:PORT, or --mock.',
    });
  const isHttps = origin.protocol === 'https:';
  return {
    scheme: isHttps ? 'https' : undefined,
    pass_host: 'node',
    nodes: { [`${origin.hostname}:${origin.port || (isHttps ? 443 : 80)}`]: 1 },
  };
}

function slug(text: string): string {
  const words = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
  return (words.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('-');
}

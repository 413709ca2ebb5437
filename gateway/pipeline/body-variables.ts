// Variables that come from the request body. Whoever reads one calls `loadBody` first.
import { createRequire } from 'node:module';
import { isObject } from '../../src/json.ts';
import { toBytes } from '../http/bytes.ts';
import { argumentValues } from '../http/query.ts';
import type { Value } from '../routing/expression.ts';
import type { RequestContext } from './request-context.ts';

export interface BodyLimits {
  readonly postArgsBytes: number;
  readonly graphqlBytes: number;
}

export interface BodyVariable {
  readonly read: (context: RequestContext) => Value;
  /** A larger body gives the variable no value. */
  readonly limit: number;
}

interface LoadedBody {
  readonly limit: number;
  readonly bytes: Buffer | undefined;
  readonly multipart: Record<string, string> | undefined;
  fields?: unknown;
  operation?: Readonly<Record<string, Value>>;
}

const MAX_GRAPHQL_TOKENS = 20_000;
// Few gateways route on JSON or GraphQL, so their parsers load with the first rule that does.
const require = createRequire(import.meta.url);
const loaded = new WeakMap<RequestContext, LoadedBody>();

export function isBodyLoaded(context: RequestContext, limit: number): boolean {
  const body = loaded.get(context);
  return body !== undefined && (body.bytes !== undefined || body.limit >= limit);
}

export function isBodyOver(context: RequestContext, limit: number): boolean {
  return (loaded.get(context)?.bytes?.length ?? Number.POSITIVE_INFINITY) > limit;
}

export async function loadBody(context: RequestContext, limit: number): Promise<void> {
  const bytes = await context.readBody(limit);
  const isMultipart = bytes && mediaType(context) === 'multipart/form-data';
  loaded.set(context, { limit, bytes, multipart: isMultipart ? await parseMultipart(context, bytes) : undefined });
}

/** Has the variables read `bytes` in place of a body that was loaded. Returns what undoes that. */
export function substituteBody(context: RequestContext, bytes: Buffer): () => void {
  const real = loaded.get(context);
  if (!real) return () => {};
  loaded.set(context, { limit: real.limit, bytes, multipart: undefined });
  return () => loaded.set(context, real);
}

export function bodyVariable(name: string, all: boolean, limits: BodyLimits): BodyVariable | undefined {
  const limited = (limit: number, read: (context: RequestContext, body: LoadedBody, bytes: Buffer) => Value) => ({
    limit,
    read(context: RequestContext): Value {
      const body = loaded.get(context);
      return body?.bytes && body.bytes.length <= limit ? read(context, body, body.bytes) : undefined;
    },
  });

  if (name === 'request_body') {
    const whole = limited(limits.postArgsBytes, (_context, _body, bytes) => bytes.toString('latin1') || undefined);
    // By the time of the response, a small body that nobody asked for is still there.
    const kept = ({ response, keptBody }: RequestContext): Value =>
      (response && keptBody?.toString('latin1')) || undefined;
    return { ...whole, read: (context) => whole.read(context) ?? kept(context) };
  }
  if (name.startsWith('post_arg_')) {
    const argument = toBytes(name.slice('post_arg_'.length));
    return limited(limits.postArgsBytes, (context, _body, bytes) => {
      const values = isForm(context) ? argumentValues(bytes.toString('latin1'), argument) : [];
      return all ? values : values[0];
    });
  }
  if (name.startsWith('post_arg.')) {
    const select = compileSelector(name.slice('post_arg.'.length));
    return limited(limits.postArgsBytes, (context, body, bytes) => {
      body.fields ??= body.multipart ?? parseFields(context, bytes);
      return select(body.fields);
    });
  }
  if (/^graphql_(name|operation|root_fields)$/.test(name)) {
    return limited(limits.graphqlBytes, (context, body, bytes) => {
      body.operation ??= parseOperation(context, bytes);
      return body.operation[name];
    });
  }
  return undefined;
}

function mediaType({ headers }: RequestContext): string {
  return (headers.get('content-type') ?? '').replace(/;.*/, '').trim().toLowerCase();
}

function isForm(context: RequestContext): boolean {
  return mediaType(context) === 'application/x-www-form-urlencoded';
}

async function parseMultipart({ headers }: RequestContext, bytes: Buffer): Promise<Record<string, string>> {
  const response = new Response(bytes, { headers: { 'content-type': headers.get('content-type') ?? '' } });
  const entries = await response.formData().catch(() => []);
  return Object.fromEntries([...entries].filter((entry): entry is [string, string] => typeof entry[1] === 'string'));
}

function parseFields(context: RequestContext, bytes: Buffer): unknown {
  if (isForm(context)) return Object.fromEntries([...new URLSearchParams(bytes.toString())].reverse());
  try {
    return /^application\/(.+\+)?json$/.test(mediaType(context)) ? JSON.parse(bytes.toString()) : {};
  } catch {
    return {};
  }
}

function compileSelector(selector: string): (fields: unknown) => Value {
  const { compile } = require('json-p3') as typeof import('json-p3');
  // JSONPath wants names such as `user-id` in brackets.
  const query = compile(`$.${selector}`.replace(/(?<!\.)\.(\w*-[\w-]*)/g, "['$1']"));
  const text = (value: unknown): string[] => (typeof value === 'object' ? [] : [toBytes(String(value))]);
  return (fields) => {
    const values = query.query(fields as Parameters<typeof query.query>[0]).values();
    if (!query.singularQuery()) return values.flatMap(text);
    return Array.isArray(values[0]) ? values[0].flatMap(text) : values.flatMap(text)[0];
  };
}

function parseOperation(context: RequestContext, bytes: Buffer): Readonly<Record<string, Value>> {
  const { parse } = require('graphql/language/parser.js') as typeof import('graphql');
  const { query, operationName } = graphqlRequest(context, bytes);
  try {
    const operations = parse(String(query), { noLocation: true, maxTokens: MAX_GRAPHQL_TOKENS }).definitions.filter(
      (definition) => definition.kind === 'OperationDefinition',
    );
    // The server runs the operation that the request names, so that is the one to route on.
    const operation = operations.find(({ name }) => name?.value === operationName) ?? operations[0];
    if (!operation) return {};
    return {
      graphql_operation: operation.operation,
      graphql_name: operation.name?.value ?? '',
      graphql_root_fields: operation.selectionSet.selections.flatMap((selection) =>
        selection.kind === 'Field' ? [selection.name.value] : [],
      ),
    };
  } catch {
    return {};
  }
}

function graphqlRequest(context: RequestContext, bytes: Buffer): { query?: unknown; operationName?: unknown } {
  if (context.method === 'GET') {
    const [query, operationName] = ['query', 'operationName'].map((name) => argumentValues(context.query, name)[0]);
    return { query, operationName };
  }
  const fields = parseFields(context, bytes);
  return isObject(fields) && 'query' in fields ? fields : { query: bytes.toString() };
}

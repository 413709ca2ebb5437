// An OpenAPI document, compiled into what each operation expects of a request.
import { isObject, type JsonObject, tryParseJson, valueAt } from '../../../../src/json.ts';
import { METHODS, splitServerUrl } from '../../../../src/openapi/structure.ts';
import { parseJson } from '../../../../src/text/json.ts';
import { TextError } from '../../../../src/text/text-error.ts';
import { parseYaml } from '../../../../src/text/yaml.ts';
import type { Shared } from '../../../base/threads/task.ts';
import { invalid } from '../../api.ts';
import { SchemaSet } from '../validation/schema-set.ts';
import { type Node, nodeOf } from './node.ts';
import { compileParameters, type Parameters } from './parameters.ts';
import { PathTable } from './paths.ts';
import { compileRequestBody, type RequestBody } from './request-body.ts';

export interface Operation {
  /** Its place among the spec's, by which a thread finds it. */
  readonly index: number;
  readonly method: string;
  readonly parameters: Parameters;
  readonly body: RequestBody | undefined;
}

export interface Spec {
  readonly operations: PathTable<Operation>;
  readonly shared: Shared<string, readonly Operation[]>;
  /** The media types whose schemas are not applied. */
  readonly uncheckedTypes: readonly string[];
}

const MAX_BASE_PATHS = 256;

export function compileSpec(text: string): Spec {
  const root = parseSpec(text.replace(/^\ufeff/, ''));
  const version = String(valueAt(root, ['openapi']));
  if (!isObject(root) || !/^3(\.|$)/.test(version))
    throw invalid([], 'must be an OpenAPI 3.0 or 3.1 document, with a field such as "openapi": "3.0.3"');
  if (!isObject(root.paths)) throw invalid(['paths'], 'must list the operations');

  const schemas = new SchemaSet(root, /^3(\.0|$)/.test(version) ? 'openapi-3.0' : 'openapi-3.1');
  const { references } = schemas;
  for (const [name, schema] of Object.entries(valueAt(root, ['components', 'schemas']) ?? {}))
    if (isObject(schema)) references.index(schema, ['components', 'schemas', name]);
  const unchecked = new Set<string>();
  const child = ({ fields, path }: Node, ...at: (string | number)[]): Node =>
    nodeOf(references, valueAt(fields, at), [...path, ...at]);
  const parametersOf = (node: Node): Node[] => {
    const list = node.fields.parameters ?? [];
    if (!Array.isArray(list)) throw invalid([...node.path, 'parameters'], 'must be a list');
    return list.map((_, index) => child(node, 'parameters', index));
  };

  const compiled: Operation[] = [];
  const top: Node = { fields: root, path: [] };
  const templates = Object.keys(root.paths).filter((template) => !template.startsWith('x-'));
  const entries = templates.flatMap((template) => {
    if (!template.startsWith('/')) throw invalid(['paths', template], 'must start with /');
    const item = child(top, 'paths', template);
    return METHODS.filter((method) => method in item.fields).flatMap((method) => {
      const node = child(item, method);
      const operation: Operation = {
        index: compiled.length,
        method: method.toUpperCase(),
        parameters: compileParameters([item, node].flatMap(parametersOf), schemas),
        body:
          node.fields.requestBody === undefined
            ? undefined
            : compileRequestBody(child(node, 'requestBody'), schemas, (type) => unchecked.add(type)),
      };
      compiled.push(operation);
      return basePathsOf([node.fields, item.fields, root]).map((base) => [base + template, operation] as const);
    });
  });
  return {
    operations: new PathTable(entries),
    shared: { source: text, sourceBytes: text.length, compiled },
    uncheckedTypes: [...unchecked],
  };
}

function parseSpec(text: string): unknown {
  try {
    return tryParseJson(text) ?? (/^\s*\{/.test(text) ? parseJson(text) : parseYaml(text).value);
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    const { line, column } = error.position;
    throw invalid([], `cannot be read at line ${line}, column ${column}: ${error.message} ${error.fix ?? ''}`.trim());
  }
}

/** Those of the first holder that has servers. A variable stands for its default, and for each value of its `enum`. */
function basePathsOf(holders: readonly JsonObject[]): string[] {
  const servers = holders.map(({ servers }) => servers).find((list) => Array.isArray(list) && list.length > 0);
  const bases = ((servers ?? [{}]) as unknown[]).flatMap((server) => {
    let urls = [String(valueAt(server, ['url']) ?? '')];
    for (const [name, variable] of Object.entries(valueAt(server, ['variables']) ?? {})) {
      const values = [valueAt(variable, ['default']) ?? [], valueAt(variable, ['enum']) ?? []].flat().map(String);
      if (values.length === 0) continue;
      const expanded = urls.flatMap((url) => values.map((value) => url.replaceAll(`{${name}}`, () => value)));
      // Hosts play no part, so those that differ in nothing else count once.
      urls = [...new Map(expanded.map((url) => [splitServerUrl(url).base, url])).values()];
      if (urls.length > MAX_BASE_PATHS) throw invalid(['servers'], `stands for more than ${MAX_BASE_PATHS} base paths`);
    }
    return urls.map((url) => splitServerUrl(url).base);
  });
  return [...new Set(bases)];
}

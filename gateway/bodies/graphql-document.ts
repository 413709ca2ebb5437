// The operations of a GraphQL document.
import { createRequire } from 'node:module';
import type { DocumentNode, FragmentDefinitionNode, OperationDefinitionNode, SelectionSetNode } from 'graphql';
import { describeError } from '../../src/errors.ts';
import { grouped } from '../../src/grouping.ts';
import { ValidationFailure } from './validation-failure.ts';

export interface Operation {
  readonly graphql_operation: string;
  readonly graphql_name: string;
  readonly graphql_root_fields: readonly string[];
}

export interface GraphqlDocument {
  readonly operations: readonly OperationDefinitionNode[];
  describe(operation: OperationDefinitionNode): Operation;
}

const MAX_TOKENS = 200_000;
/** Each route that asks for one searches them all. */
const MAX_ROOT_FIELDS = 2000;
/** A selection, or the word that starts an operation and then a selection. */
const LIKE_GRAPHQL = /^[\s,\ufeff]*(\{[\s,]*[\w.#]|#|(query|mutation|subscription|fragment)\b)/;
const require = createRequire(import.meta.url);

/** Few gateways route on GraphQL, so the parser loads with the first rule that does. */
export const loadGraphqlParser = () => require('graphql/language/parser.js') as typeof import('graphql');

/** Gives nothing for text that no server would take for GraphQL, such as a search, and a failure where one might. */
export function parseDocument(text: string): GraphqlDocument | ValidationFailure | undefined {
  if (!text.includes('{')) return undefined;
  let definitions: DocumentNode['definitions'];
  try {
    ({ definitions } = loadGraphqlParser().parse(text, { noLocation: true, maxTokens: MAX_TOKENS }));
  } catch (error) {
    if (error instanceof RangeError) return new ValidationFailure('its GraphQL nests too deeply');
    if (describeError(error).includes(`${MAX_TOKENS} tokens`))
      return new ValidationFailure(`its GraphQL has more than ${MAX_TOKENS} tokens`, 413);
    return LIKE_GRAPHQL.test(text) || /\b(mutation|subscription)\b/.test(text)
      ? new ValidationFailure('its GraphQL has a syntax error')
      : undefined;
  }
  const fragments = grouped(
    definitions.flatMap((each) => (each.kind === 'FragmentDefinition' ? [[each.name.value, each] as const] : [])),
  );
  return {
    operations: definitions.filter((each) => each.kind === 'OperationDefinition'),
    describe: ({ operation, name, selectionSet }) => ({
      graphql_operation: operation,
      graphql_name: name?.value ?? '',
      graphql_root_fields: rootFields(selectionSet, fragments),
    }),
  };
}

/** By their own names, whatever their aliases, and through fragments. */
function rootFields(
  top: SelectionSetNode,
  fragments: ReadonlyMap<string, readonly FragmentDefinitionNode[]>,
): string[] {
  const fields = new Set<string>();
  const sets = [top];
  const spread = new Set<string>();
  for (const { selections } of sets) {
    for (const selection of selections) {
      if (selection.kind === 'Field') fields.add(selection.name.value);
      else if (selection.kind === 'InlineFragment') sets.push(selection.selectionSet);
      else if (!spread.has(selection.name.value)) {
        spread.add(selection.name.value);
        for (const { selectionSet } of fragments.get(selection.name.value) ?? []) sets.push(selectionSet);
      }
    }
  }
  if (fields.size > MAX_ROOT_FIELDS)
    throw new ValidationFailure(`its GraphQL has more than ${MAX_ROOT_FIELDS} different root fields`, 413);
  return [...fields];
}

// What oas-validator does to parameters and to a body, as tasks.
import { type Fields, parseFields } from '../../../bodies/fields.ts';
import type { MediaType } from '../../../bodies/media-type.ts';
import { ForwardedHeaders } from '../validation/headers.ts';
import { validationTask } from '../validation/verdict.ts';
import { checkFields, checkHeaders, checkPath } from './parameters.ts';
import { checkContent } from './request-body.ts';
import { compileSpec, type Operation } from './spec.ts';

/** Each part is absent where it is not checked. */
export interface SentParameters {
  readonly operation: number;
  readonly path: ReadonlyMap<string, string> | undefined;
  readonly query: string | undefined;
  readonly headers: Fields | undefined;
}

const compile = (text: string): readonly Operation[] => compileSpec(text).shared.compiled;

export const parametersTask = validationTask('oas parameters', compile, (sent: SentParameters, operations) => {
  const { parameters } = operations[sent.operation] as Operation;
  if (sent.path) checkPath(parameters, sent.path);
  if (sent.query !== undefined) checkFields(parameters.query, parseFields(sent.query));
  if (sent.headers) checkHeaders(parameters, new ForwardedHeaders(sent.headers));
  return undefined;
});

export const contentTask = validationTask(
  'oas body',
  compile,
  ({ operation, type }: { operation: number; type: MediaType }, operations, bytes) => {
    const expected = operations[operation]?.body;
    return expected && checkContent(expected, type, bytes);
  },
);

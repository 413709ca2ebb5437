import { unambiguous } from '../../../bodies/fields.ts';
import { ValidationFailure } from '../../../bodies/validation-failure.ts';
import { encodePath, hasDotSegment, type RequestContext, type WithDefaults } from '../../api.ts';
import type { Body } from '../validation/body.ts';
import { ForwardedHeaders } from '../validation/headers.ts';
import { validate } from '../validation/verdict.ts';
import type { PathMatch } from './paths.ts';
import { readContent } from './request-body.ts';
import type { schema } from './schema.ts';
import type { Operation, Spec } from './spec.ts';
import { contentTask, parametersTask } from './tasks.ts';

/** Rejects with a ValidationFailure. */
export async function checkRequest(
  spec: Spec,
  context: RequestContext,
  conf: WithDefaults<typeof schema>,
): Promise<void> {
  const { value: operation, parameters: inPath } = findOperation(spec, context);
  const { parameters } = operation;
  const headers = ForwardedHeaders.of(context.headers);
  const checksQuery = !conf.skip_query_param_validation && parameters.query.length > 0;
  const checksHeaders = !conf.skip_request_header_validation;

  const input = {
    operation: operation.index,
    path: conf.skip_path_params_validation ? undefined : inPath,
    query: checksQuery ? context.query : undefined,
    headers: checksHeaders ? headers.fields : undefined,
  };
  const hasPatterns = Object.values(parameters).some((list) => list.some(({ validator }) => validator.hasPatterns));
  const { reason } = await validate(parametersTask, { input, shared: spec.shared }, hasPatterns, context);
  if (reason !== undefined) throw new ValidationFailure(reason);
  const body = conf.skip_request_body_validation
    ? undefined
    : await checkBody(spec, operation, context, headers, conf.max_req_body_size);

  if (!conf.reject_if_not_match) return;
  if (checksQuery) context.query = unambiguous(Buffer.from(context.query, 'latin1')).toString('latin1');
  if (checksHeaders && parameters.header.length > 0) context.dropTrailers();
  body?.forward();
}

/** Gives the body that was validated, if it had to be read. */
async function checkBody(
  { shared }: Spec,
  operation: Operation,
  context: RequestContext,
  headers: ForwardedHeaders,
  limit: number,
): Promise<Body | undefined> {
  try {
    const content = operation.body && (await readContent(operation.body, context, headers, limit));
    if (!content) return undefined;
    const { body, type, validator } = content;
    const job = { input: { operation: operation.index, type }, bytes: body.bytes, shared };
    const { reason, bytes } = await validate(contentTask, job, validator.hasPatterns, context);
    if (reason !== undefined) throw new ValidationFailure(reason);
    body.replace(bytes);
    return body;
  } catch (error) {
    throw error instanceof ValidationFailure ? new ValidationFailure(`the body: ${error.reason}`) : error;
  }
}

function findOperation({ operations }: Spec, context: RequestContext): PathMatch<Operation> {
  let matches = operations.find(context.upstreamPath);
  // Where the path has been rewritten, the document may describe either side of the gateway.
  if (matches.length === 0) matches = operations.find(clientPath(context));
  const withMethod = (method: string) => matches.find(({ value }) => value.method === method);
  const match = withMethod(context.method) ?? (context.method === 'HEAD' ? withMethod('GET') : undefined);
  if (match) return match;
  if (matches.length === 0)
    throw new ValidationFailure("the path is not among the spec's paths, with a server's base path before them");
  throw new ValidationFailure(
    `the method must be ${[...new Set(matches.map(({ value }) => value.method))].join(' or ')}`,
  );
}

function clientPath({ requestUri, path }: RequestContext): string {
  const [sent = ''] = requestUri.split('?', 1);
  return hasDotSegment(sent) ? encodePath(path) : sent;
}

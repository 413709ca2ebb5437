import { encodePath, hasDotSegment, type RequestContext, type WithDefaults } from '../../api.ts';
import { parseFields, unambiguous } from '../validation/fields.ts';
import { ForwardedHeaders } from '../validation/headers.ts';
import { Misfit } from '../validation/misfit.ts';
import { checkFields, checkHeaders, checkPath } from './parameters.ts';
import type { PathMatch } from './paths.ts';
import { checkBody } from './request-body.ts';
import type { schema } from './schema.ts';
import type { Operation, Spec } from './spec.ts';

/** Rejects with a Misfit. */
export async function checkRequest(
  spec: Spec,
  context: RequestContext,
  conf: WithDefaults<typeof schema>,
): Promise<void> {
  const { value: operation, parameters: inPath } = findOperation(spec, context);
  const { parameters } = operation;
  const headers = new ForwardedHeaders(context.headers);
  const checksQuery = !conf.skip_query_param_validation && parameters.query.length > 0;
  const checksHeaders = !conf.skip_request_header_validation;

  if (!conf.skip_path_params_validation) checkPath(parameters, inPath);
  if (checksQuery) checkFields(parameters.query, parseFields(context.query));
  if (checksHeaders) checkHeaders(parameters, headers);
  const expected = conf.skip_request_body_validation ? undefined : operation.body;
  const body =
    expected &&
    (await checkBody(expected, context, headers, conf.max_req_body_size).catch((error: unknown) => {
      throw error instanceof Misfit ? new Misfit(`the body: ${error.reason}`) : error;
    }));

  if (!conf.reject_if_not_match) return;
  if (checksQuery) context.query = unambiguous(context.query);
  if (checksHeaders && parameters.header.length > 0) context.dropTrailers();
  body?.forward();
}

function findOperation({ operations }: Spec, context: RequestContext): PathMatch<Operation> {
  let matches = operations.find(context.upstreamPath);
  // Where the path has been rewritten, the document may describe either side of the gateway.
  if (matches.length === 0) matches = operations.find(clientPath(context));
  const withMethod = (method: string) => matches.find(({ value }) => value.method === method);
  const match = withMethod(context.method) ?? (context.method === 'HEAD' ? withMethod('GET') : undefined);
  if (match) return match;
  if (matches.length === 0)
    throw new Misfit("the path is not among the spec's paths, with a server's base path before them");
  throw new Misfit(`the method must be ${[...new Set(matches.map(({ value }) => value.method))].join(' or ')}`);
}

function clientPath({ requestUri, path }: RequestContext): string {
  const [sent = ''] = requestUri.split('?', 1);
  return hasDotSegment(sent) ? encodePath(path) : sent;
}

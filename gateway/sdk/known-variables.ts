import { requestVariable } from './variables.ts';

/** Built-in plugins set these, as a user's plugin sets its own. */
export const PLUGIN_VARIABLES: readonly string[] = [
  'resp_body',
  'upstream_cache_status',
  'opentelemetry_trace_id',
  'opentelemetry_span_id',
  'opentelemetry_context_traceparent',
  'zipkin_trace_id',
  'zipkin_span_id',
  'zipkin_context_traceparent',
];

/** Whether a request has a variable of this name, without any plugin of the user's. */
export function isGatewayVariable(name: string): boolean {
  return (
    requestVariable(name) !== undefined ||
    PLUGIN_VARIABLES.includes(name) ||
    /^(request_body$|post_arg_|graphql_|upstream_\w+_time$)/.test(name)
  );
}

// Written by `npm run docs` from what the built-in plugins declare. Do not edit it.
import type { PluginFields } from './plugin-fields.ts';

/** These paths start at the object that has the plugins. */
export const FIELDS_IN_PLUGINS: PluginFields = {
  references: [
    {"path":["plugins","traffic-split","rules","*","weighted_upstreams","*","upstream_id"],"kind":"upstream","mayDangle":true},
    {"path":["plugins","traffic-split","rules","*","weighted_upstreams","*","upstream","tls","client_cert_id"],"kind":"ssl","weak":true,"mayDangle":true},
  ],
  privateKeys: [
    ["plugins","traffic-split","rules","*","weighted_upstreams","*","upstream","tls","client_key"],
  ],
  certificates: [
    ["plugins","traffic-split","rules","*","weighted_upstreams","*","upstream","tls","client_cert"],
  ],
};

export const PLUGIN_VARIABLES: readonly string[] = [
  "opentelemetry_context_traceparent",
  "opentelemetry_span_id",
  "opentelemetry_trace_id",
  "resp_body",
  "upstream_cache_status",
  "zipkin_context_traceparent",
  "zipkin_span_id",
  "zipkin_trace_id",
];

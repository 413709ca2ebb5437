// The plugin interface: everything of the gateway's that a plugin may import. Users' plugins import it as `gw`.
export { upstreamSchema } from '../../src/resources/schemas/upstream.ts';
export { inField, invalid } from '../../src/schema/problems.ts';
export type { WithDefaults } from '../../src/schema/types.ts';
export { hasSpareBytes } from '../base/overload/byte-budget.ts';
export { Overloaded } from '../base/overload/overloaded.ts';
export { milliseconds } from '../base/units.ts';
export { withinCpuTime, withinTime } from '../base/watchdog.ts';
export { detached, fromBytes, percentDecode, toBytes } from '../http/bytes.ts';
export { FRAMING_ROLES } from '../http/header-roles.ts';
export { type Field, HEADER_NAME, HeaderList, HeaderName } from '../http/headers.ts';
export { type ResponseHead, statusAllowsBody, UNFRAMED } from '../http/message.ts';
export { argumentValues, cookieValue, sentQuery, withoutArgument, withoutCookie } from '../http/query.ts';
export { encodeReply, errorReply, type Reply, reasonPhrase } from '../http/reply.ts';
export { decodeArgument, encodeArgument, encodeIllegal, encodePath, hasDotSegment, tidyPath } from '../http/uri.ts';
export { type OutboundResponse, ServiceDown } from '../outbound/http-client.ts';
export { MAX_DATAGRAM_BYTES } from '../outbound/udp-client.ts';
export { MIRROR_LIMITS } from '../pipeline/mirror.ts';
export { compileRegex, compileReplacement, type Regex } from '../routing/regex.ts';
export type { BatchOptions } from '../sdk/batcher.ts';
export type { Answer, Interceptor, Recorder } from '../sdk/interceptor.ts';
export type { Labels, MetricFamily, Series } from '../sdk/metrics.ts';
export type { Mirror } from '../sdk/mirror.ts';
export type { NodeFacts } from '../sdk/node-facts.ts';
export {
  type BodyFilter,
  type DryRunBehaviour,
  type DryRunBehaviour as Forecast,
  definePlugin,
  type FilteredResponse,
  type Outcome,
  type Phases,
  type Plugin,
  type PluginSetup,
} from '../sdk/plugin.ts';
export type { RequestContext, ResponseContext } from '../sdk/request-context.ts';
export type { HeaderEntries, RequestMask } from '../sdk/request-mask.ts';
export { type Captures, compileTemplate, type Template } from '../sdk/template.ts';
export type { UpstreamChoice, WeightedUpstream } from '../sdk/upstream-choice.ts';
export { type CacheEntry, type CacheZone, cacheClock, entryGroup, entryName } from '../state/cache/zone.ts';
export type { KeyValueStore, KeyValueStore as Notes } from '../state/key-value-store.ts';
export type { RedisTarget } from '../state/redis/target.ts';
export type { Counters, Quota, QuotaVerdict, Slot } from '../state/shared-state.ts';
export { BatchRefused, DEFAULT_MAX_PENDING } from '../telemetry/batcher.ts';
export { DEFAULT_METRICS_PATH, EXPOSITION_TYPE } from '../telemetry/metrics/exposition.ts';
export { roundMs } from '../telemetry/summary.ts';
export { RoundRobin } from '../upstream/balancers/round-robin.ts';

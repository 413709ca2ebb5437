import type { GatewaySettings } from '../../../sdk/declarations.ts';
import { DEFAULT_METRICS_PATH, definePlugin, EXPOSITION_TYPE, errorReply } from '../../api.ts';
import { metadataSchema, prometheusAttributes } from './schema.ts';
import { type Attributes, SeriesFinder } from './series-finder.ts';

/** A global rule and a consumer may both have the plugin, and a request's log steps run back to back. */
let lastCounted: object | undefined;

function gatewaySettings(attributes: unknown = {}, isEnabled = true): GatewaySettings {
  const { enable_export_server: isServed = isEnabled, export_addr: address, ...more } = attributes as Attributes;
  const { export_uri: path, metric_prefix: prefix, max_series: maxSeries } = more;
  return { metrics: { isServed, host: address?.ip, port: address?.port, path, prefix, maxSeries } };
}

export const prometheus = definePlugin({
  name: 'prometheus',
  priority: 500,
  category: 'observability',
  description:
    "Counts requests, bytes and latency under APISIX's metric names. Put it in a global rule to cover every route. " +
    'Prometheus scrapes them from the metrics port, or through a route with [public-api](public-api.md). ' +
    '[Observability](../observability.md#metrics) lists the metrics and their settings.',
  example: { prefer_name: true },
  prefersRoute: true,
  schema: {
    type: 'object',
    properties: {
      prefer_name: {
        type: 'boolean',
        default: false,
        description: 'Label routes and services by their names, where they have one, and not by their ids.',
      },
    },
  },
  metadataSchema,
  endpoints: (attributes) => ({
    [(attributes as Attributes | undefined)?.export_uri ?? DEFAULT_METRICS_PATH]: async ({ method }, setup) =>
      method === 'GET' || method === 'HEAD'
        ? { status: 200, headers: { 'Content-Type': EXPOSITION_TYPE }, body: await setup.scrape() }
        : errorReply(404),
  }),
  declares: { attributeSchema: prometheusAttributes, gatewaySettings },

  compile(conf, setup) {
    let finder: SeriesFinder | undefined;
    return {
      log(context) {
        if (context === lastCounted) return;
        lastCounted = context;
        finder ??= new SeriesFinder(conf.prefer_name, setup);
        const series = finder.find(context);
        const { elapsedMs, upstreamMs = 0 } = context;
        series.status.add(1);
        series.ingress.add(context.bytesReceived);
        series.egress.add(context.bytesSent);
        series.total.observe(elapsedMs);
        series.upstream?.observe(upstreamMs);
        series.gateway.observe(elapsedMs - upstreamMs);
      },
    };
  },
});

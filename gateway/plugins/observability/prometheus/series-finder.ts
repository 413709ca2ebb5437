// From a request to the series that count it.

import { keyOf } from '../../../../src/resources/keys.ts';
import type { Written } from '../../../../src/schema/types.ts';
import {
  compileTemplate,
  fromBytes,
  type Labels,
  type MetricFamily,
  type PluginSetup,
  type ResponseContext,
  type Series,
  type Template,
} from '../../api.ts';
import { SOURCES } from '../response-sources.ts';
import { FAMILY_NAMES, type FamilyName, LABELS, type metadataSchema, type prometheusAttributes } from './schema.ts';

export type Attributes = Written<typeof prometheusAttributes>;
type Metadata = Written<typeof metadataSchema>;

/** The series that one request adds to. */
export interface RequestSeries {
  readonly status: Series;
  readonly ingress: Series;
  readonly egress: Series;
  readonly total: Series;
  readonly gateway: Series;
  /** Absent if no upstream was tried. */
  readonly upstream: Series | undefined;
}

/** What one route's requests have needed so far. */
interface RouteCache {
  readonly byKey: Map<string, RequestSeries>;
  /** Most requests are like the one before, and comparing is cheaper than making a key. */
  last: { readonly traits: Traits; readonly series: RequestSeries } | undefined;
}

type Traits = readonly [status: number, consumer: string, node: string, uri: string, host: string, source: string];

const BUCKETS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 30_000, 60_000];
const NO_ROUTE = {};

export class SeriesFinder {
  readonly #setup: PluginSetup<unknown, Metadata>;
  readonly #prefersName: boolean;
  readonly #families: Record<FamilyName, MetricFamily>;
  readonly #extraLabels: readonly { family: FamilyName; name: string; value: Template }[];
  #cache: WeakMap<object, RouteCache> | undefined;
  #generation = 0;
  #metadata: Metadata | undefined;

  constructor(prefersName: boolean, setup: PluginSetup<unknown, Metadata>) {
    const attributes = (setup.attributes ?? {}) as Attributes;
    const variable = setup.redactor.variables(setup.variable);
    this.#setup = setup;
    this.#prefersName = prefersName;
    this.#families = familiesOf(attributes);
    this.#extraLabels = FAMILY_NAMES.flatMap((family) =>
      (attributes.metrics?.[family]?.extra_labels ?? [])
        .flatMap((label) => Object.entries(label))
        .map(([name, text]) => ({ family, name, value: compileTemplate(text, variable) })),
    );
  }

  find(context: ResponseContext): RequestSeries {
    const cache = this.#cacheFor(context.route ?? NO_ROUTE);
    const { attempts, response, matchedHost, responseSource } = context;
    const consumer = context.consumer?.username ?? '';
    const node = attempts.length === 0 ? '' : (attempts[attempts.length - 1]?.node.address.host ?? '');
    const uri = context.pattern?.uri ?? '';
    const last = cache.last?.traits;
    const isAlike = last?.[0] === response.status && last[1] === consumer && last[2] === node;
    if (cache.last && isAlike && last[3] === uri && last[4] === matchedHost && last[5] === responseSource)
      return cache.last.series;

    const traits: Traits = [response.status, consumer, node, uri, matchedHost, responseSource];
    const extras = this.#extraLabels.map(({ value }) => value.render(context));
    const key = traits.join(' ') + (extras.length > 0 ? JSON.stringify(extras) : '');
    const series = cache.byKey.get(key) ?? this.#lookUp(context, traits, extras);
    // What is over the cap must not fill this cache instead.
    if (series.status.isOverflow || series.gateway.isOverflow || series.egress.isOverflow) return series;
    cache.byKey.set(key, series);
    if (extras.length === 0) cache.last = { traits, series };
    return series;
  }

  #cacheFor(route: object): RouteCache {
    const { generation } = this.#setup.metrics;
    const metadata = this.#setup.metadata();
    if (!this.#cache || generation !== this.#generation || metadata !== this.#metadata) {
      [this.#cache, this.#generation, this.#metadata] = [new WeakMap(), generation, metadata];
    }
    let cache = this.#cache.get(route);
    if (!cache) {
      cache = { byKey: new Map(), last: undefined };
      this.#cache.set(route, cache);
    }
    return cache;
  }

  #lookUp(
    { route, responseSource }: ResponseContext,
    [status, consumer, node, uri, host]: Traits,
    extras: readonly string[],
  ): RequestSeries {
    const values: Labels = {
      code: String(status),
      route: (this.#prefersName && route?.name) || (route?.id ?? ''),
      matched_uri: fromBytes(uri),
      matched_host: host,
      service: (this.#prefersName && route?.serviceName) || (route?.serviceId ?? ''),
      consumer,
      node,
      request_type: 'traditional_http',
      response_source: SOURCES[responseSource],
    };
    const seriesOf = (family: FamilyName, type = ''): Series => {
      const disabled: readonly string[] = this.#metadata?.disabled_labels?.[family] ?? [];
      const labels: Labels = Object.fromEntries([
        ...LABELS[family].map((name) => [
          name,
          disabled.includes(name) ? '' : name === 'type' ? type : (values[name] ?? ''),
        ]),
        ...this.#extraLabels.flatMap((label, index) =>
          label.family === family ? [[label.name, fromBytes(extras[index] ?? '')]] : [],
        ),
      ]);
      const owners = [
        ...(route && labels.route ? [keyOf({ kind: 'route', id: route.id })] : []),
        ...(labels.consumer ? [keyOf({ kind: 'consumer', id: consumer })] : []),
      ];
      return this.#setup.metrics.series(this.#families[family], labels, owners);
    };
    return {
      status: seriesOf('http_status'),
      ingress: seriesOf('bandwidth', 'ingress'),
      egress: seriesOf('bandwidth', 'egress'),
      total: seriesOf('http_latency', 'request'),
      upstream: node === '' ? undefined : seriesOf('http_latency', 'upstream'),
      gateway: seriesOf('http_latency', 'apisix'),
    };
  }
}

function familiesOf({ default_buckets = BUCKETS_MS, metrics = {} }: Attributes): Record<FamilyName, MetricFamily> {
  const common = (name: FamilyName) => ({
    name,
    essentialLabels: LABELS[name].slice(0, 1),
    expireMs: (metrics[name]?.expire ?? 0) * 1000,
  });
  const buckets = [...new Set(default_buckets)].sort((a, b) => a - b);
  return {
    http_status: { ...common('http_status'), type: 'counter', help: 'Responses, by status' },
    http_latency: { ...common('http_latency'), type: 'histogram', help: 'Time per request, in milliseconds', buckets },
    bandwidth: { ...common('bandwidth'), type: 'counter', help: 'Bytes from and to clients' },
  };
}

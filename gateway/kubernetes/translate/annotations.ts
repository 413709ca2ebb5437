// The annotations of an Ingress or an ApisixRoute, which hold for all of its routes.
import type { JsonObject, Path } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { didYouMean } from '../../../src/text/suggest.ts';
import type { KubeObject } from '../objects.ts';
import { SCHEMES } from '../schemas/upstream.ts';
import { ANNOTATION_PLUGINS } from './annotation-plugins.ts';
import { AnnotationReader, annotationAt, CLASS_ANNOTATION, PREFIX } from './annotation-reader.ts';
import type { PluginEntry } from './draft.ts';
import { toSeconds, toTimeouts } from './durations.ts';
import type { PluginConfigName } from './plugins.ts';
import type { Scope } from './scope.ts';

export interface Annotations {
  readonly plugins: readonly PluginEntry[];
  readonly pluginConfig?: PluginConfigName;
  readonly websocket?: boolean;
  readonly usesRegex?: boolean;
  readonly timeout?: JsonObject;
  readonly serviceNamespace?: string;
  readonly upstreamFields: JsonObject;
}

/** Other controllers' annotations that keep somebody out. A snippet may do anything. */
const FOREIGN_PROTECTION =
  /^((nginx\.)?ingress\.kubernetes\.io\/(auth-|.*-source-range$|.*-snippet$|enable-modsecurity$)|traefik\.ingress\.kubernetes\.io\/router\.middlewares$|konghq\.com\/plugins$|haproxy\.org\/(auth-|(allow|deny)-list$))/;

/** cert-manager puts such a list on the Ingress for each of its challenges. */
const admitsAll = (key: string, value: unknown): boolean =>
  /\/(white|allow)list-source-range$/.test(key) && /^0\.0\.0\.0\/0, *::\/0$/.test(String(value));

export function readAnnotations(scope: Scope, object: KubeObject): Annotations {
  const reader = new AnnotationReader(object, scope.errors);
  const plugins = ANNOTATION_PLUGINS.flatMap((read) => read(reader) ?? []);
  const pluginConfig = reader.text('plugin-config-name');
  const times = (['connect', 'send', 'read'] as const).flatMap((stage) => {
    const seconds = reader.read(`upstream-${stage}-timeout`, toSeconds);
    return seconds === undefined ? [] : [[stage, `${seconds}s`]];
  });
  const annotations = {
    plugins,
    pluginConfig: pluginConfig ? { name: pluginConfig, at: reader.at('plugin-config-name') } : undefined,
    websocket: reader.flag('enable-websocket'),
    usesRegex: reader.flag('use-regex'),
    timeout:
      times.length > 0
        ? scope.attempt(['metadata'], () => toTimeouts(Object.fromEntries(times), ['metadata']))
        : undefined,
    serviceNamespace: reader.text('svc-namespace'),
    upstreamFields: withoutGaps({
      scheme: reader.read('upstream-scheme', toScheme),
      retries: reader.number('upstream-retries'),
    }),
  };
  for (const [key, value] of Object.entries(object.metadata.annotations ?? {})) {
    const path = annotationAt(key);
    const name = key.slice(PREFIX.length);
    if (key.startsWith(PREFIX) && !reader.known.has(name))
      scope.errors.push({ path, message: `is not an annotation that gw knows${didYouMean(name, reader.known)}` });
    else if (FOREIGN_PROTECTION.test(key) && !admitsAll(key, value))
      scope.errors.push({ path, message: `is another controller's protection; replace it with one under ${PREFIX}` });
  }
  return annotations;
}

/** For the kinds that take none. */
export function refuseAnnotations(scope: Scope, { metadata }: KubeObject): void {
  for (const key of Object.keys(metadata.annotations ?? {})) {
    if (key.startsWith(PREFIX) && key !== PREFIX + CLASS_ANNOTATION)
      scope.errors.push({
        path: annotationAt(key),
        message: 'works only on an ApisixRoute or an Ingress; move it there',
      });
  }
}

export function toScheme(text: string, at: Path): string {
  const scheme = SCHEMES.find((each) => each === text.toLowerCase());
  if (!scheme) throw invalid(at, `must be one of ${SCHEMES.join(', ')}`);
  return scheme;
}

function withoutGaps(fields: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

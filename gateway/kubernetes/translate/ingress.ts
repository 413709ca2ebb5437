import { type Path, valueAt } from '../../../src/json.ts';
import { host as hostSchema } from '../../../src/resources/schemas/common.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { entriesAt, pathEntries } from '../fields.ts';
import type { KubeObject } from '../objects.ts';
import { type IngressBackend, ingressSpec } from '../schemas/built-in.ts';
import { sendTo } from './backend.ts';
import type { Draft } from './draft.ts';
import { fitting, placeOf } from './match.ts';
import { type Match, RouteSet } from './route-set.ts';
import type { Scope } from './scope.ts';
import { emitCertificate } from './tls.ts';

/** Among routes for one path: an exact one beats a prefix, and a pattern, which stands at `/*`, the prefix `/`. */
const PRIORITY = { pattern: 100, exact: 1, prefix: 0, fallback: -1_000_000 };

const FALLBACK_AT = ['spec', 'defaultBackend'];
const TLS_AT = ['spec', 'tls'];

interface PathMatch {
  readonly uris: readonly string[];
  readonly priority: number;
  readonly pattern?: string;
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

export function translateIngress(scope: Scope, object: KubeObject): void {
  scope.readSpec(ingressSpec, object);
  const paths = pathEntries(object);

  const routes = new RouteSet(scope, object, [...paths.map(({ at }) => at), FALLBACK_AT, TLS_AT]);
  const add = (words: readonly string[], at: Path, match: Match | undefined, backendAt: Path): void =>
    routes.add({
      words,
      at,
      match,
      isGuarded: false,
      fill: (draft) => fill(scope, routes, draft, valueAt(object, backendAt) as IngressBackend, backendAt),
    });

  for (const { entry, at, hostAt } of paths) {
    const [host = '', path = '', type = ''] = [hostAt, [...at, 'path'], [...at, 'pathType']].map((field) =>
      String(valueAt(object, field) ?? ''),
    );
    const read = (): Match => {
      if (host !== '' && fitting(host, hostSchema).length === 0)
        throw invalid(hostAt, `must be ${hostSchema.expected}`);
      if (type !== 'ImplementationSpecific' && path.endsWith('*'))
        scope.warn([...at, 'path'], `ends in *, which is no wildcard for ${type}; use Prefix, without the *`);
      return matchOf(host, readPath(path, type, routes.annotations.usesRegex, [...at, 'path']), at);
    };
    if (entry) add([host, path, type], at, scope.attempt(at, read), [...at, 'backend']);
  }
  if (valueAt(object, FALLBACK_AT) !== undefined)
    add(['default'], FALLBACK_AT, matchOf('', { uris: ['/*'], priority: PRIORITY.fallback }, FALLBACK_AT), FALLBACK_AT);

  emitCertificates(scope, object);
}

function emitCertificates(scope: Scope, object: KubeObject): void {
  const ruleHosts = entriesAt(object, ['spec', 'rules']).map(([rule]) => valueAt(rule, ['host']));
  for (const [entry, at] of entriesAt(object, TLS_AT)) {
    const name = valueAt(entry, ['secretName']);
    const hosts = fitting(valueAt(entry, ['hosts']) ?? ruleHosts, hostSchema);
    if (typeof name !== 'string' || name === '') scope.warn(at, 'has no `secretName`, so it brings no certificate');
    else if (hosts.length === 0) scope.warn(at, 'has no `hosts`, so its certificate is not used');
    else
      emitCertificate(scope, {
        words: [name, ...hosts.toSorted()],
        at,
        hosts,
        secret: { name },
        secretAt: [...at, 'secretName'],
      });
  }
}

function readPath(written: string, type: string, usesRegex: boolean | undefined, at: Path): PathMatch {
  if (type === 'ImplementationSpecific') {
    if (written === '') return { uris: ['/*'], priority: PRIORITY.prefix };
    if (usesRegex) return { uris: ['/*'], priority: PRIORITY.pattern, pattern: written };
  }
  if (!written.startsWith('/')) throw invalid(at, 'must start with /');
  const path = decoded(written);
  if (type === 'ImplementationSpecific')
    return { uris: [path], priority: path.endsWith('*') ? PRIORITY.prefix : PRIORITY.exact };

  // A prefix counts whole segments, and a slash at its end says nothing.
  const stem = type === 'Exact' ? path : path.replace(/\/+$/, '');
  const priority = type === 'Exact' ? PRIORITY.exact : PRIORITY.prefix;
  // Here a star is a character, and to the router a wildcard.
  if (stem.includes('*'))
    return {
      uris: [`${stem.split('*')[0]}*`],
      priority,
      pattern: `^${escaped(stem)}${type === 'Exact' ? '$' : '(/|$)'}`,
    };
  return { uris: type === 'Exact' ? [stem] : [stem, `${stem}/*`].filter(Boolean), priority };
}

/** Routes are matched against the decoded path. */
function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

function matchOf(host: string, { uris, priority, pattern }: PathMatch, at: Path): Match {
  const vars = [
    ...(pattern === undefined ? [] : [['uri', '~~', pattern]]),
    // An Ingress's wildcard stands for one label, and the router's for any number.
    ...(host.startsWith('*.') ? [['host', '~*', `^[^.]+${escaped(host.slice(1))}$`]] : []),
  ];
  return {
    place: placeOf(uris, host || undefined, priority || undefined) ?? {},
    conditions: vars.length > 0 ? [['vars', vars, [...at, 'path']]] : [],
    isWhole: true,
  };
}

function fill(scope: Scope, routes: RouteSet, draft: Draft, { service }: IngressBackend, at: Path): void {
  if (!service) throw invalid(at, 'needs a `service`: gw has no other kind of backend');
  const port = service.port.number ?? service.port.name;
  if (port === undefined) throw invalid([...at, 'service', 'port'], 'needs a `number` or a `name`');
  const backend = routes.annotated({ namespace: scope.subject.namespace, name: service.name, port });
  sendTo(scope, draft, [{ backend, at: [...at, 'service'] }], at);
}

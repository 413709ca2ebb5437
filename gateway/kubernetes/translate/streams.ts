// The TCP and UDP rules of an ApisixRoute.
import { type Path, valueAt } from '../../../src/json.ts';
import { host } from '../../../src/resources/schemas/common.ts';
import { nameOf } from '../fields.ts';
import type { StreamRule } from '../schemas/route.ts';
import { backendOf, sendTo } from './backend.ts';
import type { Draft } from './draft.ts';
import { fitting } from './match.ts';
import { readPlugins } from './plugins.ts';
import type { RouteSet } from './route-set.ts';
import type { Scope } from './scope.ts';

export function addStreams(scope: Scope, routes: RouteSet, streams: readonly [rule: unknown, at: Path][]): void {
  const taken = new Set<string>();
  for (const [rule, at] of streams) {
    if (valueAt(rule, ['match']) === undefined || scope.hasErrorIn([...at, 'match', 'ingressPort'])) continue;
    const [server_port, sni] = [valueAt(rule, ['match', 'ingressPort']), valueAt(rule, ['match', 'host'])];
    if (!server_port || (sni !== undefined && fitting(sni, host).length === 0)) continue;
    const isUdp = String(valueAt(rule, ['protocol'])).toUpperCase() === 'UDP';
    const place = `${server_port} ${sni} ${isUdp}`;
    if (taken.has(place))
      scope.warn(at, 'has the port of another stream of its protocol, and only one of them is used; give each its own');
    taken.add(place);
    routes.addStream([nameOf(rule, at)], at, { server_port, sni: fitting(sni, host)[0] }, (draft) =>
      fillStream(scope, routes, draft, rule as StreamRule, at),
    );
  }
}

function fillStream(
  scope: Scope,
  routes: RouteSet,
  draft: Draft,
  { protocol, backend, plugins }: StreamRule,
  at: Path,
): void {
  const udp = protocol?.toUpperCase() === 'UDP' ? { isUdp: true, overrides: { scheme: 'udp' } } : {};
  const backendAt = [...at, 'backend'];
  const namespace = routes.annotations.serviceNamespace ?? scope.subject.namespace;
  sendTo(scope, draft, [{ backend: { ...backendOf(scope, backend), namespace, ...udp }, at: backendAt }], backendAt);
  draft.addPlugins(readPlugins(scope, plugins, at));
}

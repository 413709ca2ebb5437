// All about one object, for the detail pane.
import { editableValue } from '../../src/editing/object-text.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { hasTraffic } from '../../src/insight/live-columns.ts';
import type { Failure, NodeTraffic, Trend } from '../../src/insight/traffic.ts';
import { describeNodes } from '../../src/resources/columns.ts';
import { nodeStatesOf, type PluginUse, pluginsOf, upstreamOf } from '../../src/resources/effective.ts';
import { describeKey, describeRef, keyOf, parseKey, type ResourceRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { targetsOf } from '../../src/resources/references.ts';
import { kindsUsing } from '../../src/resources/users.ts';
import { padded, widthOf } from '../../src/text/width.ts';
import { counted } from '../../src/text/wording.ts';
import type { Ui } from '../screens/ui.ts';
import { summaryOf } from '../session/summary.ts';
import { NAMED_SECONDS } from '../session/traffic.ts';
import { yamlLines } from '../text/diff.ts';
import { sparkline } from '../text/figures.ts';
import { healthSpan, triesSpan } from '../text/health.ts';
import { accent, bad, bold, dim, type Line, styled, warning, wrapped } from '../text/line.ts';
import { linkTo, type Paragraph } from '../widgets/document.ts';
import { Memo } from '../widgets/memo.ts';
import type { Query } from '../widgets/query.ts';
import { failureLines, totalsLine, trendLines } from './traffic-lines.ts';

const LABEL_WIDTH = 10;
const MOST_USERS = 200;

/** A line of a section, and what Enter does on it. */
interface Entry {
  readonly line: Line;
  follow?(): void;
}

export interface DetailOptions {
  readonly width: number;
  /** The gateway's own word on a route's plugins, once it has come. */
  readonly chain: readonly PluginUse[] | undefined;
  /** Absent where the gateway keeps no figures. */
  readonly past: { readonly trend: Query<Trend>; readonly failures: readonly Failure[] } | undefined;
  /** Of all upstreams. */
  readonly failingNodes: readonly NodeTraffic[];
  /** The failures then come first, so that they show in the smallest pane. */
  readonly has5xxNow: boolean;
  openPlugin(name: string): void;
}

export function detailOf(ui: Ui, rule: LiveRule, options: DetailOptions): Paragraph[] {
  const room = options.width - LABEL_WIDTH - 2;

  const sections: [string, Entry[]][] = [
    ['Match', matchEntries(rule, room)],
    ['Plugins', pluginEntries(ui, rule, options)],
    ['Upstream', upstreamEntries(ui, rule, options)],
    ['Traffic', trafficEntries(ui, rule, options, room)],
    ['Uses', targetsOf(rule).map((target) => referenceEntry(ui, target))],
    ['Used by', userEntries(ui, rule)],
  ];
  const facts = sections.flatMap(([label, entries]) =>
    entries.map(({ line, follow }, index): Paragraph => {
      const labelled = [bold(padded(index === 0 ? label : '', LABEL_WIDTH)), ...line];
      return follow ? linkTo(`${label} ${index}`, labelled, follow) : ['  ', ...labelled];
    }),
  );
  const failures = failureLines(options.past?.failures ?? [], options.width);
  const blocks = options.has5xxNow ? [failures, facts] : [facts, failures];
  return [
    ...blocks.flatMap((block) => (block.length > 0 ? [...block, []] : [])),
    ...definitionOf(ui, rule, options.width),
  ];
}

const linkSpan = (text: string) => styled(text, 'underline');

function matchEntries({ kind, value }: LiveRule, room: number): Entry[] {
  if (kind !== 'route') return [];
  const list = (field: unknown): string => [field ?? []].flat().join(', ');
  const hosts = list(value.hosts ?? value.host);
  const hasConditions = ['vars', 'filter_func', 'remote_addr', 'remote_addrs'].some(
    (field) => value[field] !== undefined,
  );
  const line = [
    value.status === 0 ? warning('off: ') : '',
    list(value.methods) ? `${list(value.methods)} ` : '',
    accent(list(value.uris ?? value.uri)),
    hosts && ` on ${hosts}`,
    hasConditions ? dim(', with conditions') : '',
  ];
  return wrapped(line, room).map((part) => ({ line: part }));
}

function pluginEntries(ui: Ui, rule: LiveRule, { chain, openPlugin }: DetailOptions): Entry[] {
  if (!kinds[rule.kind].schema.properties?.plugins) return [];
  const uses = chain ?? pluginsOf(ui.session, rule);
  if (uses.length === 0) return [{ line: [dim('none')] }];
  const nameWidth = Math.max(...uses.map(({ name }) => widthOf(name))) + 2;
  return uses.map(({ name, source, overrides, isOff }) => {
    const isOwn = source === keyOf(rule);
    return {
      line: [
        isOff ? warning('○ ') : styled('● ', 'good'),
        padded(name, nameWidth),
        isOff ? warning('off, ') : '',
        ...(isOwn ? [dim('its own')] : [dim('from '), linkSpan(describeKey(source))]),
        overrides.length > 0 ? dim(`, over ${overrides.map(describeKey).join(', ')}`) : '',
      ],
      follow: () => (isOwn ? openPlugin(name) : ui.open(parseKey(source) as ResourceRef)),
    };
  });
}

function upstreamEntries(ui: Ui, rule: LiveRule, { failingNodes }: DetailOptions): Entry[] {
  const found = upstreamOf(ui.session, rule);
  if (!found) return rule.kind === 'route' ? [{ line: [dim('none')] }] : [];
  const { owner, upstream } = found;
  const how = `${upstream.type ?? 'roundrobin'} over ${upstream.scheme ?? 'http'}`;
  const head: Entry =
    owner === rule
      ? { line: [how] }
      : { line: [linkSpan(describeRef(owner)), dim(`, ${how}`)], follow: () => ui.open(owner) };
  const states = nodeStatesOf(found, ui.session.health);
  const width = Math.max(0, ...states.map(({ address }) => widthOf(address))) + 2;
  const unchecked = !upstream.checks ? 'no health check' : ui.session.status ? '' : 'health needs gw';
  const nodes = states.map(({ address, status, weight }): Entry => {
    const tried = failingNodes.find((node) => node.address === address && node.owner === keyOf(owner));
    const checked = status ? healthSpan(status) : dim(unchecked);
    return {
      line: [
        padded(address, width),
        ...(!tried ? [checked] : status ? [checked, '  ', triesSpan(tried)] : [triesSpan(tried)]),
        weight === 1 ? '' : dim(`  weight ${weight}`),
      ],
    };
  });
  return [head, ...(nodes.length > 0 ? nodes : [{ line: [describeNodes(upstream) || warning('no nodes')] }])];
}

function trafficEntries({ session }: Ui, { kind, id }: LiveRule, { past }: DetailOptions, room: number): Entry[] {
  const entries = (lines: readonly Line[]): Entry[] => lines.map((line) => ({ line }));
  if (!hasTraffic(kind)) return [];
  if (past) return entries(past.trend.value ? trendLines(past.trend.value, room) : past.trend.placeholder(room));
  if (kind !== 'route' && kind !== 'consumer') return [];
  if (session.whyNotGw) return entries(wrapped([dim(session.whyNotGw)], room));
  // An earlier release of gw tells only of the seconds since the UI opened.
  const { perSecond, sum } = session.traffic.of(kind === 'route' ? 'routes' : 'consumers', id);
  if (sum[0] === 0) return entries([[dim('none seen in the last minute')]]);
  return entries([totalsLine(...sum), [accent(sparkline(perSecond, Math.min(room, NAMED_SECONDS))[0] ?? '')]]);
}

function referenceEntry(ui: Ui, target: ResourceRef): Entry {
  const rule = ui.session.rules.get(target);
  if (!rule) return { line: [describeRef(target), bad('  ✗ does not exist')] };
  const about = summaryOf(rule)
    .cells.slice(1, 3)
    .filter((cell) => cell && cell !== '*');
  return { line: [linkSpan(describeRef(rule)), dim(`  ${about.join('  ')}`)], follow: () => ui.open(rule) };
}

function userEntries(ui: Ui, rule: LiveRule): Entry[] {
  if (kindsUsing(rule.kind).length === 0) return [];
  const lists = ui.session.rules.usersOf(rule);
  const shown = lists.flatMap((users) => users.slice(0, MOST_USERS).map((user) => referenceEntry(ui, user)));
  const more = lists.reduce((sum, users) => sum + users.length, 0) - shown.length;
  if (shown.length === 0) return rule.kind === 'consumer' ? [] : [{ line: [dim('nothing')] }];
  return [...shown, ...(more > 0 ? [{ line: [dim(`and ${counted(more, 'other')}`)] }] : [])];
}

const definition = new Memo<Line[]>();

/** An object can be large, and it is drawn again for each key and each second of traffic. */
function definitionOf({ showsSecrets, session }: Ui, rule: LiveRule, width: number): Line[] {
  return definition.of([rule, width, showsSecrets, session.plugins], () => [
    [dim(`  ${'─'.repeat(Math.max(0, width - 2))}`)],
    ...yamlLines(editableValue(rule, showsSecrets ? undefined : session.plugins)).flatMap((line) =>
      wrapped(['  ', ...line], width, 6),
    ),
  ]);
}

// What the overview's panes say.
import type { Finding } from '../../src/insight/findings.ts';
import { describeKey, parseKey, splitPlace } from '../../src/resources/keys.ts';
import { padded, widthOf } from '../../src/text/width.ts';
import type { Ui } from '../screens/ui.ts';
import type { Dimension, Second, Traffic } from '../session/traffic.ts';
import type { Size } from '../terminal/size.ts';
import { formatCount, formatMs, sparkline } from '../text/figures.ts';
import { healthSpan } from '../text/health.ts';
import { bad, bold, dim, filled, good, type Line, styled, type Tone, textOf, warning, wrapped } from '../text/line.ts';
import { linkTo, type Paragraph } from '../widgets/document.ts';

const MOST_BUSY = 50;
const MOST_NODES = 500;
const MOST_FINDINGS = 500;
const [LABEL_WIDTH, NOW_WIDTH, PEAK_WIDTH] = [9, 8, 16];
const LEGEND_WIDTH = LABEL_WIDTH + NOW_WIDTH + PEAK_WIDTH;

interface Chart {
  readonly label: string;
  readonly tone: Tone;
  format(value: number): string;
  figureOf(second: Second): number;
}

const perSecond = (count: number): string => `${formatCount(count)}/s`;
const latency = (name: 'p50' | 'p95' | 'p99'): Chart => ({
  label: name,
  tone: 'good',
  format: (ms) => (ms > 0 ? formatMs(ms) : '-'),
  figureOf: ({ latency_ms }) => latency_ms?.[name] ?? 0,
});

export const CHARTS: readonly Chart[] = [
  { label: 'Requests', tone: 'accent', format: perSecond, figureOf: ({ total }) => total[0] },
  { label: '4xx', tone: 'warning', format: perSecond, figureOf: ({ total }) => total[1] },
  { label: '5xx', tone: 'bad', format: perSecond, figureOf: ({ total }) => total[2] },
  ...(['p50', 'p95', 'p99'] as const).map(latency),
];

/** Each chart has a scale of its own, up to its peak. */
export function chartLines({ seconds }: Traffic, { width, height }: Size): Line[] {
  const rows = Math.max(1, Math.floor(height / CHARTS.length));
  const room = Math.max(0, width - LEGEND_WIDTH);
  return CHARTS.flatMap(({ label, tone, format, figureOf }) => {
    const values = seconds.slice(-room).map(figureOf);
    const legend = [
      bold(label.padEnd(LABEL_WIDTH)),
      format(values.at(-1) ?? 0).padStart(NOW_WIDTH),
      dim(`  peak ${format(Math.max(0, ...values))}`.padEnd(PEAK_WIDTH)),
    ];
    // A tall chart leaves a row free, so that it does not run into the one above.
    const bars = [...(rows > 2 ? [''] : []), ...sparkline(values, room, rows > 2 ? rows - 1 : rows)];
    return bars.map((row, index) => [...(index === rows - 1 ? legend : [' '.repeat(LEGEND_WIDTH)]), styled(row, tone)]);
  });
}

export function busiestLines(ui: Ui, dimension: Dimension, width: number): Paragraph[] {
  const kind = dimension === 'routes' ? 'route' : 'consumer';
  const top = ui.session.traffic.busiest(dimension, MOST_BUSY);
  if (top.length === 0) return [[dim('None in the last minute.')]];
  const barWidth = width >= 70 ? 20 : 0;
  const nameWidth = Math.max(4, width - 18 - (barWidth && barWidth + 2));
  const rows = top.map(([id, [requests, status4xx, status5xx]]) => {
    const { name, uri, uris } = ui.session.rules.get({ kind, id })?.value ?? {};
    const errors = Math.ceil(((status4xx + status5xx) / requests) * 100);
    const bar = '━'.repeat(Math.ceil((requests / (top[0]?.[1][0] ?? 1)) * barWidth));
    const line = [
      padded([id, ...(kind === 'route' ? [name ?? uri ?? uris ?? ''] : [])].join('  '), nameWidth),
      barWidth > 0 ? styled(`  ${bar.padEnd(barWidth)}`, 'accent') : '',
      formatCount(requests).padStart(9),
      (errors === 0 ? dim : status5xx > 0 ? bad : warning)(`${errors}%`.padStart(7)),
    ];
    return linkTo(id, line, () => ui.open({ kind, id }));
  });
  return [[dim(`${'REQUESTS'.padStart(Math.max(0, width - 7))} ERRORS`)], ...rows];
}

/** Those in trouble come first. */
export function nodeLines(ui: Ui): Paragraph[] {
  const nodes = ui.session.health
    .toSorted((a, b) => Number(a.status === 'healthy') - Number(b.status === 'healthy'))
    .slice(0, MOST_NODES);
  if (nodes.length === 0) return [[dim('No upstream has a health check.')]];
  const width = Math.max(...nodes.map(({ address }) => widthOf(address))) + 1;
  const statusWidth = Math.max(...nodes.map(({ status }) => widthOf(textOf(healthSpan(status))))) + 1;
  return nodes.map(({ owner, address, status }) => {
    const line = [
      padded(address, width),
      ...filled([healthSpan(status)], statusWidth),
      dim(describeKey(owner).replace(/^upstream /, '')),
    ];
    return linkTo(`${owner} ${address}`, line, () => follow(ui, owner));
  });
}

export function findingLines(ui: Ui, findings: readonly Finding[], width: number): Paragraph[] {
  if (findings.length === 0) return [[good('✓ Nothing found.')]];
  return findings.slice(0, MOST_FINDINGS).flatMap(({ severity, subject, problem, fix }, index) => {
    const mark = severity === 'error' ? bad('✗ ') : warning('! ');
    const named = subject && !problem.includes(describeKey(subject)) ? bold(`${describeKey(subject)}: `) : '';
    const [first = [], ...rest] = [
      [mark, named, problem],
      ['  ', dim(fix)],
    ].flatMap((line) => wrapped(line, width - 2, 2));
    return [
      subject ? linkTo(String(index), first, () => follow(ui, subject)) : ['  ', ...first],
      ...rest.map((line) => ['  ', ...line]),
    ];
  });
}

function follow(ui: Ui, key: string): void {
  const ref = parseKey(splitPlace(key).key);
  if (ref) ui.open(ref);
}

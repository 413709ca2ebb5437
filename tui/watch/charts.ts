// The overview's charts, of the last minutes or of the last hour.
import type { Figures } from '../../src/insight/traffic.ts';
import type { Size } from '../terminal/size.ts';
import { formatCount, formatMs, sparkline } from '../text/figures.ts';
import { bold, dim, type Line, styled, type Tone } from '../text/line.ts';

const [LABEL_WIDTH, NOW_WIDTH, PEAK_WIDTH] = [9, 9, 17];
const ROOM_FOR_PEAK = 60;

export type Step = 'second' | 'minute';

interface Chart {
  readonly label: string;
  readonly tone: Tone;
  readonly figure: keyof Figures;
  /** It is left out of a low pane. */
  readonly isMinor?: boolean;
}

const CHARTS: readonly Chart[] = [
  { label: 'Requests', tone: 'accent', figure: 'requests' },
  { label: '4xx', tone: 'warning', figure: 'status_4xx' },
  { label: '5xx', tone: 'bad', figure: 'status_5xx' },
  { label: 'p50', tone: 'good', figure: 'p50_ms', isMinor: true },
  { label: 'p95', tone: 'good', figure: 'p95_ms' },
  { label: 'p99', tone: 'good', figure: 'p99_ms', isMinor: true },
];
const MAIN_CHARTS = CHARTS.filter(({ isMinor }) => !isMinor);
const MINUTES = 60;

/** The most that the charts can use of so many rows. */
export function chartRowsIn(rows: number): number {
  return rows < CHARTS.length ? MAIN_CHARTS.length : CHARTS.length * Math.min(4, Math.floor(rows / CHARTS.length));
}

/** Each chart has a scale of its own, up to its peak. */
export function chartLines(points: readonly Figures[], step: Step, { width, height }: Size): Line[] {
  const charts = height < CHARTS.length ? MAIN_CHARTS : CHARTS;
  const rows = Math.max(1, Math.floor(height / charts.length));
  const hasPeak = width >= ROOM_FOR_PEAK;
  const legendWidth = LABEL_WIDTH + NOW_WIDTH + (hasPeak ? PEAK_WIDTH : 1);
  const room = Math.max(1, width - legendWidth);
  return charts.flatMap(({ label, tone, figure }) => {
    const format = (value: number): string => {
      if (figure.endsWith('_ms')) return value > 0 ? formatMs(value) : '-';
      return `${formatCount(value)}/${step === 'second' ? 's' : 'min'}`;
    };
    const all = points.map((point) => point[figure] ?? 0);
    const values = step === 'second' ? all.slice(-room) : spread(all, room);
    // The last minute is still under way.
    const latest = (step === 'minute' ? all.at(-2) : undefined) ?? all.at(-1) ?? 0;
    const legend = [
      bold(label.padEnd(LABEL_WIDTH)),
      format(latest).padStart(NOW_WIDTH),
      hasPeak ? dim(`  peak ${format(Math.max(0, ...values))}`.padEnd(PEAK_WIDTH)) : ' ',
    ];
    // A tall chart leaves a row free, so that it does not run into the one above.
    const bars = [...(rows > 2 ? [''] : []), ...sparkline(values, room, rows > 2 ? rows - 1 : rows)];
    return bars.map((row, index) => [...(index === rows - 1 ? legend : [' '.repeat(legendWidth)]), styled(row, tone)]);
  });
}

/** A whole hour takes all of the room. Where minutes share a column, it shows the highest. */
function spread(minutes: readonly number[], room: number): number[] {
  const perColumn = MINUTES / room;
  return Array.from({ length: Math.min(room, Math.ceil(minutes.length / perColumn)) }, (_, column) => {
    const first = Math.min(minutes.length - 1, Math.floor(column * perColumn));
    const end = column === room - 1 ? minutes.length : Math.floor((column + 1) * perColumn);
    return Math.max(...minutes.slice(first, Math.max(first + 1, end)));
  });
}

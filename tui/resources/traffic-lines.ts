// An object's chart and its failures, for the detail pane.
import type { Failure, Trend, TrendPoint } from '../../src/insight/traffic.ts';
import { counted } from '../../src/text/wording.ts';
import { resultLine } from '../text/diagnosis.ts';
import { formatCount, formatMoment, formatMs, sparkline } from '../text/figures.ts';
import { bad, bold, dim, type Line, styled, type Tone, warning, wrapped } from '../text/line.ts';

const MOST_FAILURES = 3;
const CHART_LABEL = 4;
const CHART_PEAK = ' peak 999 ms'.length;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export function totalsLine(requests: number, status4xx: number, status5xx: number, totalMs: number): Line {
  return [
    `${counted(requests, 'request')}, mean ${formatMs(totalMs / requests)}`,
    status4xx > 0 ? warning(`  4xx ${formatCount(status4xx)}`) : '',
    status5xx > 0 ? bad(`  5xx ${formatCount(status5xx)}`) : '',
  ];
}

/** The whole hour at any width: where there are more minutes than columns, a bar stands for several. */
export function trendLines({ minutes }: Trend, width: number): Line[] {
  const total = (figure: (point: TrendPoint) => number): number => sum(minutes.map(figure));
  const requests = total((point) => point.requests);
  if (requests === 0) return [[dim('none in the last hour')]];
  const room = Math.max(1, width - CHART_LABEL - CHART_PEAK);
  const step = Math.ceil(minutes.length / room);
  const count = Math.ceil(minutes.length / step);
  const bars = Array.from({ length: count }, (_, bar) => {
    const end = minutes.length - (count - 1 - bar) * step;
    return minutes.slice(Math.max(0, end - step), end);
  });
  const chart = (label: string, tone: Tone, values: number[], format: (peak: number) => string): Line => [
    dim(label.padEnd(CHART_LABEL)),
    styled(sparkline(values, room)[0] ?? '', tone),
    dim(` peak ${format(Math.max(...values))}`),
  ];
  const perBar = (field: 'requests' | 'status_5xx'): number[] =>
    bars.map((bar) => sum(bar.map((point) => point[field])));
  const slowest = bars.map((bar) => Math.max(...bar.map(({ p95_ms = 0 }) => p95_ms)));
  const [status4xx, status5xx] = [total((point) => point.status_4xx), total((point) => point.status_5xx)];
  const totalMs = total((point) => point.requests * (point.mean_ms ?? 0));
  return [
    ...wrapped(totalsLine(requests, status4xx, status5xx, totalMs), width),
    chart('req', 'accent', perBar('requests'), formatCount),
    ...(status5xx > 0 ? [chart('5xx', 'bad', perBar('status_5xx'), formatCount)] : []),
    chart('p95', 'warning', slowest, formatMs),
    [dim(`last ${minutes.length} min; each bar is ${step} min`)],
  ];
}

/** The first has its next step too. */
export function failureLines(failures: readonly Failure[], width: number): Line[] {
  const lines = failures.slice(0, MOST_FAILURES).flatMap(({ request, count, last }, index): Line[] => {
    const when = `${count > 1 ? `${counted(count, 'time')}, last` : 'once,'} at ${formatMoment(last)}`;
    const step = index === 0 ? request.cause?.next_step : undefined;
    return [
      [request.status >= 500 ? bad('✗ ') : warning('! '), ...resultLine(request), dim(`  (${when})`)],
      ...(step === undefined ? [] : [['  ', bold('Next: '), step]]),
    ];
  });
  const more = failures.length > MOST_FAILURES ? [[dim(`  and ${failures.length - MOST_FAILURES} more`)]] : [];
  return [...lines, ...more].flatMap((line) => wrapped(line, width, 2));
}

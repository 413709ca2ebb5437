import { bad, good, type Span, warning } from './line.ts';

const BARS = ' ▁▂▃▄▅▆▇█';
const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];
const STEPS = BARS.length - 1;

export function formatCount(count: number): string {
  if (count >= 1e6) return `${(count / 1e6).toFixed(1)}M`;
  return count >= 10_000 ? `${(count / 1000).toFixed(1)}k` : String(Math.round(count));
}

/** Requests a second. */
export function formatRate(rate: number): string {
  return rate < 9.95 ? rate.toFixed(1) : formatCount(rate);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power > 0 ? 1 : 0)} ${BYTE_UNITS[power]}`;
}

export function formatMs(ms: number): string {
  return ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

/** In the user's time zone. */
export function formatClock(time: string | number): string {
  return new Date(time).toTimeString().slice(0, 8);
}

export function formatMoment(time: string): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? formatClock(time) : `${date.toDateString().slice(4, 10)} ${formatClock(time).slice(0, 5)}`;
}

export function statusSpan(status: number, text = String(status)): Span {
  return (status >= 500 ? bad : status >= 400 ? warning : good)(text);
}

/** As many of the latest values as fit, from 0 to the largest shown. Anything above 0 shows. Top row first. */
export function sparkline(values: readonly number[], width: number, height = 1): string[] {
  const shown = width > 0 ? values.slice(-width) : [];
  const largest = Math.max(...shown);
  const levels = shown.map((value) => (value > 0 ? Math.ceil((value / largest) * STEPS * height) : 0));
  return Array.from({ length: height }, (_, row) => {
    const floor = (height - 1 - row) * STEPS;
    const bars = levels.map((level) => BARS[Math.max(0, Math.min(STEPS, level - floor))]).join('');
    return floor === 0 ? bars.replaceAll(' ', '·') : bars;
  });
}

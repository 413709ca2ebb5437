import { tryParseJson, valueAt } from '../../src/json.ts';
import { formatClock, formatMs, statusSpan } from '../../tui/text/figures.ts';
import { dim, type Line } from '../../tui/text/line.ts';
import type { LogEntry, TraceSpan } from '../stacks/stack.ts';

export const NO_LOGS = 'No logs yet. They come from `loki-logger`, some seconds after a request.';
export const NO_TRACES = 'No traces yet. They come from `opentelemetry`, some seconds after a sampled request.';

export function logLine({ time, labels, line }: LogEntry): Line {
  const entry = tryParseJson(line);
  const [status, method, uri] = ['response.status', 'request.method', 'request.uri'].map((path) =>
    valueAt(entry, path.split('.')),
  );
  const named = Object.entries(labels).map(([name, value]) => `${name}=${value}`);
  const what = typeof status === 'number' ? [statusSpan(status), `  ${method} ${uri}`] : [line];
  return [dim(`${formatClock(time)}  `), ...what, dim(`  ${named.join(' ')}`)];
}

export function traceLine({ time, traceId, service, name, ms, attributes }: TraceSpan): Line {
  const status = Number(attributes['http.response.status_code']);
  return [
    dim(`${formatClock(time)}  `),
    ...(status ? [statusSpan(status), '  '] : []),
    `${formatMs(ms).padStart(7)}  ${name}`,
    dim(`  ${attributes['url.path'] ?? ''}  ${service} ${traceId}`),
  ];
}

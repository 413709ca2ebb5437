// Takes traces by OTLP, and answers the queries that gw sends.
import { serve } from '../../../../workshop/services/service.ts';
import { receiveTraces } from '../../../../workshop/stacks/embedded/receivers.ts';

const spans = [];

function query({ url: { pathname, searchParams } }) {
  if (pathname === '/api/services') return { body: { data: [...new Set(spans.map(({ service }) => service))] } };
  if (pathname !== '/api/traces') return { status: 404 };
  const wanted = Object.entries(JSON.parse(searchParams.get('tags') ?? '{}'));
  const data = spans
    .filter(({ service }) => service === searchParams.get('service'))
    .filter(({ attributes }) => wanted.every(([key, value]) => attributes[key] === value))
    .slice(0, Number(searchParams.get('limit') ?? 100))
    .map(({ traceId, name, time, ms, attributes }) => {
      const tags = Object.entries(attributes).map(([key, value]) => ({ key, value }));
      return { spans: [{ traceID: traceId, operationName: name, startTime: time * 1e3, duration: ms * 1e3, tags }] };
    });
  return { body: { data } };
}

// Unless it is told otherwise, other containers cannot reach it.
const [host, port] = (process.env.COLLECTOR_OTLP_HTTP_HOST_PORT ?? '127.0.0.1:4318').split(':');
void serve((call) => receiveTraces({ add: (span) => spans.push(span) }, call), host, Number(port));
void serve(query, '0.0.0.0', 16686);
void serve(() => ({}), '0.0.0.0', 14269);

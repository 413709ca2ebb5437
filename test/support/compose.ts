// A stand-in for Docker Compose. It publishes the ports that the real file names, with a real gateway, etcd and
// Prometheus behind them. Loki's and Jaeger's query APIs are written from their docs.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { spawnGateway } from '../../scripts/spawn-gateway.js';
import { auth } from '../../workshop/services/auth.ts';
import { httpbin } from '../../workshop/services/httpbin.ts';
import { pricing } from '../../workshop/services/pricing.ts';
import { shop } from '../../workshop/services/shop.ts';
import { receiveLogs, receiveTraces } from '../../workshop/stacks/embedded/receivers.ts';
import { startEtcd, startPrometheus } from './daemons.ts';
import { tempFolder } from './folders.ts';

async function listen(port, service) {
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url, `http://${headers.host}`);
    const { status = 200, body = '', ...rest } = await service({ method, url, headers, body: await buffer(request) });
    response.writeHead(status, rest.headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

function loki() {
  const entries = [];
  return (call) => {
    if (call.url.pathname === '/ready') return {};
    if (call.url.pathname !== '/loki/api/v1/query_range') return receiveLogs({ add: (one) => entries.push(one) }, call);
    const [, operator, quoted] = /^\{\w+=~"\.\+"\} (\|=|!~) (".*")$/.exec(call.url.searchParams.get('query'));
    const text = JSON.parse(quoted);
    const result = entries
      .filter(({ line }) => (operator === '|=' ? line.includes(text) : !new RegExp(text).test(line)))
      .map(({ labels, time, line }) => ({ stream: labels, values: [[`${Math.floor(time)}000000`, line]] }));
    return { body: { status: 'success', data: { resultType: 'streams', result } } };
  };
}

function jaeger() {
  const spans = [];
  return (call) => {
    const { pathname, searchParams } = call.url;
    if (pathname === '/api/services') return { body: { data: [...new Set(spans.map(({ service }) => service))] } };
    if (pathname !== '/api/traces') return receiveTraces({ add: (span) => spans.push(span) }, call);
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
  };
}

async function startContainers(file, env) {
  const text = readFileSync(file, 'utf8').replace(/\$\{(\w+):[^}]*\}/g, (_, name) => env[name]);
  const { services } = parse(text, { merge: true });
  const portOf = (name, inside) => services[name].ports.find((each) => each.endsWith(`:${inside}`)).split(':')[1];
  const traces = jaeger();
  const aliases = [`--alias=gateway:9080=127.0.0.1:${portOf('gateway', 9080)}`];
  for (const [container, host, port, service] of [
    ['httpbin', 'httpbin', 80, httpbin],
    ['demo', 'shop', 8080, shop],
    ['demo', 'auth', 8081, auth],
    ['demo', 'pricing', 7071, pricing],
    ['loki', 'loki', 3100, loki()],
    ['jaeger', 'jaeger', 4318, traces],
    ['jaeger', 'jaeger', 16686, traces],
    ['grafana', 'grafana', 3000, ({ url }) => ({ status: url.pathname === '/api/health' ? 200 : 404 })],
  ])
    aliases.push(`--alias=${host}:${port}=127.0.0.1:${await listen(portOf(container, port), service)}`);
  const [etcd, prometheus] = await Promise.all([
    startEtcd(),
    startPrometheus(
      `http://127.0.0.1:${portOf('gateway', 9091)}/apisix/prometheus/metrics`,
      portOf('prometheus', 9090),
    ),
  ]);
  const ports = Object.entries({ port: 9080, 'admin-port': 9180, 'metrics-port': 9091 });
  const args = [`--config=${services.gateway.volumes[0].source}/config.yaml`, `--etcd=${etcd.url}`, ...aliases];
  args.push(...ports.map(([flag, port]) => `--${flag}=${portOf('gateway', port)}`));
  const order = { home: tempFolder(), args, env: { WORKSHOP_KEY: services.gateway.environment.WORKSHOP_KEY } };
  let gateway = await spawnGateway(order);
  onTestFinished(() => gateway.stop('SIGKILL'));
  return {
    prometheus,
    names: Object.keys(services),
    stop: () => gateway.stop(),
    async restart() {
      await gateway.stop();
      gateway = await spawnGateway(order);
    },
  };
}

/** `answer` gets each call of `docker` or `docker-compose` as a line, and gives its output, or throws. Gives a PATH. */
export async function fakeDocker(programs, answer) {
  const port = await listen(0, async ({ body }) => {
    const { line, env } = JSON.parse(body);
    try {
      return { body: (await answer(line, env)) ?? '' };
    } catch (error) {
      return { status: 500, body: error.message };
    }
  });
  const folder = tempFolder();
  for (const program of programs) {
    const script = `#!${process.execPath}
      const body = JSON.stringify({ line: ['${program}', ...process.argv.slice(2)].join(' '), env: process.env });
      require('node:http').request('http://127.0.0.1:${port}', { method: 'POST', agent: false }, (answer) => {
        process.exitCode = answer.statusCode === 200 ? 0 : 1;
        answer.pipe(process.stdout);
      }).end(body);`;
    writeFileSync(join(folder, program), script, { mode: 0o755 });
  }
  return folder;
}

export async function startCompose() {
  const compose = { calls: [], containers: undefined, isUp: false };
  compose.path = await fakeDocker(['docker'], async (line, env) => {
    const [, file, command] = /^docker compose -p gw-workshop-\w+ -f (.*\.yml) (.*)/.exec(line) ?? [];
    if (!command) return 'Version 2';
    compose.calls.push(command);
    if (command.startsWith('ps')) return compose.isUp ? compose.containers.names.join('\n') : '';
    if (command === 'restart gateway' || (compose.isUp && command.startsWith('up')))
      return compose.containers.restart();
    if (command.startsWith('up')) compose.containers = await startContainers(file, env);
    else await compose.containers?.stop();
    compose.isUp = command.startsWith('up');
    return compose.isUp ? 'Container gateway Started' : '';
  });
  return compose;
}

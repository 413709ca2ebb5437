import { once } from 'node:events';
import { connect } from 'node:net';
import { tally } from '../statuses.js';

/** Lua's own limit, once, and what anything else may take. */
const LUA_WAIT_MS = 500 + 100;
const SLOW_PATTERN = '^/slow/(a+)+$';
const SLOW_PATH = `/slow/${'a'.repeat(50)}!`;
const BLOCKER = { uri: '/slow/*', plugins: { 'uri-blocker': { block_rules: [SLOW_PATTERN] } } };
const LOOP = { 'serverless-pre-function': { functions: ['return function() while true do end end'] } };

/** The statuses of `count` requests on one connection. */
async function pipelined(url, path, count) {
  const socket = connect(new URL(url).port, '127.0.0.1');
  await once(socket, 'connect');
  socket.write(`${Array(count).fill(`GET ${path} HTTP/1.1\r\nHost: a\r\n`).join('\r\n')}Connection: close\r\n\r\n`);
  const answers = Buffer.concat(await socket.toArray()).toString();
  return [...answers.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, status]) => Number(status));
}

const apart = async (url, path, count) =>
  (await Promise.all(Array.from({ length: count }, () => pipelined(url, path, 1)))).flat();

const row = (name, route, send, more) => ({
  name,
  rssMb: 200,
  rules: ({ upstream }) => ({ 'routes/1': { ...route, upstream } }),
  run: async ({ proxyUrl }) => tally(await send(proxyUrl), [500, 503]),
  ...more,
});

export const rows = [
  row('ten pipelined Lua loops', { uri: '/loop', plugins: LOOP }, (url) => pipelined(url, '/loop', 10), {
    waitMs: LUA_WAIT_MS,
  }),
  row('ten Lua loops on ten connections', { uri: '/loop', plugins: LOOP }, (url) => apart(url, '/loop', 10), {
    waitMs: LUA_WAIT_MS,
  }),
  row('sixty pipelined slow patterns', BLOCKER, (url) => pipelined(url, SLOW_PATH, 60)),
  row('sixty slow patterns on sixty connections', BLOCKER, (url) => apart(url, SLOW_PATH, 60)),
  row('sixty slow patterns in `vars`', { uri: '/slow/*', vars: [['uri', '~~', SLOW_PATTERN]] }, (url) =>
    apart(url, SLOW_PATH, 60),
  ),
];

// Every way that a request can reach the rules, behind one signature, so that a guard can be tried on all of them.
import { once } from 'node:events';
import { connect } from 'node:http2';
import { definePlugin } from '../../gateway/plugins/api.ts';
import { startGateway } from './gateway.ts';

/** Makes the request in its body as a subrequest, and answers with that one's status. */
const relay = definePlugin({
  name: 'relay',
  priority: 1,
  category: 'traffic',
  description: 'For tests.',
  example: {},
  schema: { type: 'object', properties: {} },
  compile: () => ({
    async access(context) {
      const { path, method, headers, body } = JSON.parse(String(await context.readBody(1e6)));
      const { head } = await context.subrequest({
        method,
        target: path,
        headers: [['Host', 'a'], ...Object.entries(headers)],
        body: Buffer.from(body ?? ''),
        timeoutMs: 10_000,
        maxResponseBytes: 1e6,
      });
      return { status: head.status };
    },
  }),
});

async function overHttp2({ url }, { path, method, headers, body }) {
  const session = connect(url);
  try {
    const stream = session.request({ ':path': path, ':method': method, ...headers }, { endStream: !body });
    const [head] = await once(body ? stream.end(body) : stream, 'response');
    await stream.toArray();
    return head[':status'];
  } finally {
    session.destroy();
  }
}

const posted = (value) => ({ method: 'POST', body: JSON.stringify(value) });

/** Each gives the status. A WebSocket's handshake has no body, and the tests' upstreams answer it with 200. */
export const WAYS_IN = {
  'HTTP/1.1': async (gw, { path, ...request }) => (await gw.request(path, request)).status,
  'HTTP/2': overHttp2,
  WebSocket: async (gw, { path, headers }) =>
    (await gw.request(path, { headers: { ...headers, connection: 'upgrade', upgrade: 'websocket' } })).status,
  'a batch': async (gw, request) => (await gw.request('/batch', posted({ pipeline: [request] }))).json[0].status,
  'a subrequest': async (gw, request) => (await gw.request('/relay', posted(request))).status,
};

export async function startWithAllWaysIn({ plugins = [], apisix = {} } = {}) {
  const gw = await startGateway({
    plugins: [relay, ...plugins],
    config: { apisix: { enable_http2: true, ...apisix } },
  });
  await gw.admin.put('/routes/batch', { uri: '/batch', plugins: { 'public-api': { uri: '/apisix/batch-requests' } } });
  await gw.admin.put('/routes/relay', { uri: '/relay', plugins: { relay: {} } });
  return gw;
}

import { once } from 'node:events';
import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress } from '../../support/upstreams.ts';

const codec = {
  requestSerialize: Buffer.from,
  requestDeserialize: String,
  responseSerialize: Buffer.from,
  responseDeserialize: String,
};
const method = (name, requestStream, responseStream) => [
  name,
  { path: `/t.T/${name}`, requestStream, responseStream, ...codec },
];
const service = Object.fromEntries([
  method('unary', false, false),
  method('count', false, true),
  method('join', true, false),
  method('chat', true, true),
]);
const Client = grpc.makeGenericClientConstructor(service, 'T');
const H2C = { config: { apisix: { enable_http2: true } } };

async function startGrpc(tls = undefined) {
  const seen = { cancelled: 0, joined: [] };
  const server = new grpc.Server();
  server.addService(service, {
    unary({ request, metadata }, done) {
      const trailers = grpc.Metadata.fromHttp2Headers({ checksum: 'abc' });
      if (request === 'fail') done({ code: grpc.status.NOT_FOUND, details: 'no such thing' });
      else done(null, `hello ${request}${metadata.get('x-consumer-username')}`, trailers);
    },
    count(call) {
      for (let n = 0; n < Number(call.request); n++) call.write(String(n).padEnd(10_000));
      call.end();
    },
    async join(call, done) {
      done(null, (await call.toArray()).join('+'));
    },
    chat(call) {
      call.on('data', (text) => call.write(text.toUpperCase())).on('end', () => call.end());
      call.on('cancelled', () => seen.cancelled++);
    },
  });
  const pair = tls && [{ private_key: Buffer.from(tls.key), cert_chain: Buffer.from(tls.cert) }];
  const credentials = tls ? grpc.ServerCredentials.createSsl(null, pair) : grpc.ServerCredentials.createInsecure();
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', credentials);
  onTestFinished(() => server.forceShutdown());
  return { seen, server, config: { scheme: tls ? 'grpcs' : 'grpc', nodes: { [`127.0.0.1:${port}`]: 1 } } };
}

function clientOf(port, credentials = grpc.credentials.createInsecure(), options = {}) {
  const client = new Client(`127.0.0.1:${port}`, credentials, { 'grpc.enable_http_proxy': 0, ...options });
  onTestFinished(() => client.close());
  return Object.assign(client, { call: promisify(client.unary.bind(client)) });
}

test('all four kinds of call come through, with trailers', async () => {
  await using gw = await startProxyTo(await startGrpc(), {}, H2C);
  const client = clientOf(gw.portOf('http'));
  expect(await client.call('ada')).toBe('hello ada');
  const [status] = await once(
    client.unary('x', () => {}),
    'status',
  );
  expect(status.metadata.get('checksum')).toEqual(['abc']);
  expect((await client.count('500').toArray()).map(Number)).toEqual(Array.from({ length: 500 }, (_, n) => n));

  const joined = new Promise((resolve) => {
    const call = client.join((error, text) => resolve(error ?? text));
    for (const part of 'abc') call.write(part);
    call.end();
  });
  expect(await joined).toBe('a+b+c');

  const chat = client.chat();
  for (const line of ['one', 'two']) {
    chat.write(line);
    expect(await once(chat, 'data')).toEqual([line.toUpperCase()]);
  }
  expect(await once(chat.end(), 'status')).toMatchObject([{ code: grpc.status.OK }]);
});

test('more calls at once than one connection takes all succeed', async () => {
  await using gw = await startProxyTo(await startGrpc(), {}, H2C);
  const client = clientOf(gw.portOf('http'));
  await client.call('first');
  const names = Array.from({ length: 300 }, (_, n) => String(n));
  expect(await Promise.all(names.map((name) => client.call(name)))).toEqual(names.map((name) => `hello ${name}`));
});

test("the server's errors keep their status, and plugins apply", async () => {
  await using gw = await startProxyTo(await startGrpc(), { plugins: { 'key-auth': {} } }, H2C);
  await gw.admin.put('/consumers/ada', keyed('k'));
  const client = clientOf(gw.portOf('http'));
  const withKey = grpc.Metadata.fromHttp2Headers({ apikey: 'k' });
  await expect(client.call('x')).rejects.toMatchObject({ code: grpc.status.UNAUTHENTICATED });
  expect(await client.call('dear ', withKey)).toBe('hello dear ada');
  await expect(client.call('fail', withKey)).rejects.toMatchObject({
    code: grpc.status.NOT_FOUND,
    details: 'no such thing',
  });
});

test('a dead node is passed over; a cancellation reaches the server; a crash reaches the client', async () => {
  const upstream = await startGrpc();
  const nodes = { [await closedAddress()]: 100, ...upstream.config.nodes };
  await using gw = await startProxyTo(upstream, { upstream: { nodes } }, H2C);
  const client = clientOf(gw.portOf('http'));
  const [cancelled, crashed] = [client.chat().on('error', () => {}), client.chat()];
  for (const chat of [cancelled, crashed]) {
    chat.write('hi');
    await once(chat, 'data');
  }
  cancelled.cancel();
  await expect.poll(() => upstream.seen.cancelled).toBe(1);
  upstream.server.forceShutdown();
  const [error] = await once(crashed, 'error');
  expect(error.code).not.toBe(grpc.status.OK);
  await expect(client.call('x')).rejects.toMatchObject({ code: grpc.status.UNAVAILABLE });
});

test.skipIf(lacks('openssl'))('over TLS on both sides', async () => {
  await using gw = await startProxyTo(await startGrpc(certificate('inner.example')));
  const pair = certificate('rpc.example');
  await gw.admin.put('/ssls/1', { sni: 'rpc.example', ...pair });
  const names = { 'grpc.ssl_target_name_override': 'rpc.example', 'grpc.default_authority': 'rpc.example' };
  expect(
    await clientOf(gw.portOf('https'), grpc.credentials.createSsl(Buffer.from(pair.cert)), names).call('ada'),
  ).toBe('hello ada');
});

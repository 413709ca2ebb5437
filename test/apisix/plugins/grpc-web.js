import { once } from 'node:events';
import { createServer } from 'node:http2';
import { ABSENT, ANY, common, differs } from './differences.js';

const frame = (text) => Buffer.concat([Buffer.of(0, 0, 0, 0, text.length), Buffer.from(text)]);
const HEAD = { ':status': 200, 'content-type': 'application/grpc' };

/** A gRPC server that answers with what it was asked. */
async function startService() {
  const server = createServer().on('stream', (stream, { ':path': path, 'content-type': type }) => {
    const chunks = [];
    stream.on('error', () => {}).on('data', (chunk) => chunks.push(chunk));
    stream.on('end', () => {
      if (path.endsWith('Fail'))
        return stream.respond({ ...HEAD, 'grpc-status': 5, 'grpc-message': 'none' }, { endStream: true });
      stream.respond(HEAD, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0, 'grpc-message': 'fine' }));
      return stream.end(frame(`${path} ${type} ${Buffer.concat(chunks).toString('hex')}`));
    });
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { scheme: 'grpc', nodes: { [`127.0.0.1:${server.address().port}`]: 1 } };
}

const ENDING = '`grpc-web` moves a status that comes in the head into the body';

export const known = [
  ...common,
  differs(ENDING, /^(headers|trailers)\.grpc-(status|message)$/, ANY, ABSENT),
  differs(ENDING, 'body', '', /grpc-status:5\r\ngrpc-message:none/),
  differs(ENDING, 'headers.allow', ABSENT, 'POST, OPTIONS'),
  differs(
    'adds its headers to those that `cors` allows',
    /^headers\.access-control-allow-(methods|headers)$/,
    /^(POST|x-a)$/,
    '*',
  ),
];

export default async () => {
  const upstream = await startService();
  const call = (type, body = frame('hi'), method = 'Get') => ({
    method: 'POST',
    path: `/web/shop.Orders/${method}`,
    headers: { 'content-type': `application/${type}`, origin: 'http://a.test' },
    body,
  });
  // Base64 may be cut, and padded, anywhere.
  const decoded = (text) =>
    text
      .split(/(?<==)(?!=)/)
      .map(atob)
      .join('');
  const requests = [
    call('grpc-web'),
    call('grpc-web+proto'),
    { ...call('grpc-web-text', frame('hi').toString('base64')), masks: [['body', decoded]] },
    call('grpc-web', undefined, 'Fail'),
    call('grpc-web-text', '!'),
    call('json'),
    ...['OPTIONS', 'GET'].map((method) => ({ method, path: '/web/a', headers: { origin: 'http://a.test' } })),
  ];
  return [
    { name: 'alone', plugins: { 'grpc-web': {} } },
    {
      name: 'with cors',
      plugins: { 'grpc-web': { cors_allow_headers: 'x-a' }, cors: { allow_origins: 'http://a.test' } },
    },
  ].map((one) => ({ ...one, route: { uri: '/web/*', upstream }, requests }));
};

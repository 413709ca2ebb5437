import { createHmac, hash } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HeaderList } from '../../../gateway/plugins/api.ts';
import { awsLambda } from '../../../gateway/plugins/serverless/aws-lambda/index.ts';
import { compileSigner } from '../../../gateway/plugins/serverless/aws-lambda/signer.ts';
import { startGateway } from '../../support/gateway.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const { iam } = awsLambda.example.authorization;
const escaped = (text) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);

/** The Authorization header that a request should have, by AWS's description and with no code of the gateway's. */
function expectedAuthorization({ method, url, headersDistinct: headers }, body) {
  const [path, query = ''] = url.split(/\?(.*)/);
  const pairs = query.split('&').filter(Boolean);
  const canonicalPairs = pairs.map((pair) => {
    const [name, value = ''] = pair.split(/=(.*)/).map((part) => escaped(decodeURIComponent(part)));
    return `${name}\0${value}`;
  });
  const names = Object.keys(headers).filter((name) => /^(host$|content-type$|x-amz-)/.test(name));
  const canonical = [
    method,
    path.split('/').map(escaped).join('/'),
    canonicalPairs.sort().join('&').replaceAll('\0', '='),
    ...names.sort().map((name) => `${name}:${headers[name].join(',').replace(/ +/g, ' ')}`),
    '',
    names.join(';'),
    hash('sha256', body),
  ].join('\n');
  const [time] = headers['x-amz-date'];
  const scope = [time.slice(0, 8), iam.aws_region, iam.service, 'aws4_request'];
  const text = ['AWS4-HMAC-SHA256', time, scope.join('/'), hash('sha256', Buffer.from(canonical, 'latin1'))].join('\n');
  const hmac = (key, part) => createHmac('sha256', key).update(part).digest();
  const signature = [...scope, text].reduce(hmac, `AWS4${iam.secretkey}`).toString('hex');
  return `AWS4-HMAC-SHA256 Credential=${[iam.accesskey, ...scope].join('/')}, SignedHeaders=${names.join(';')}, Signature=${signature}`;
}

const startLambda = () =>
  startHttp(async (request, response) => {
    const { url, headers } = request;
    const body = Buffer.concat(await request.toArray());
    const isSigned = headers['x-amz-date'] && headers.authorization === expectedAuthorization(request, body);
    response.writeHead(isSigned ? 200 : 403).end(JSON.stringify({ url, headers }));
  });

async function calling({ address }, conf) {
  const gw = await startGateway();
  const plugins = { 'aws-lambda': { ...conf, function_uri: `http://${address}/default?v=1` } };
  await gw.admin.put('/routes/1', { uri: '/fn/*', plugins });
  return gw;
}

// From AWS's Signature Version 4 test suite. Nothing is sent.
test.each([
  ['get-vanilla', 'GET', '', '5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31'],
  ['post-vanilla', 'POST', '', '5da7c1a2acd57cee7505fc6676e4e544621c30862966e37dddb68e92efbe5d6b'],
  [
    'get-vanilla-query-order-key-case',
    'GET',
    '?Param2=value2&Param1=value1',
    'b97d918cfa904a5beff61c982a1b6f458b799221646efd99d3219ec94cdf2500',
  ],
])("the signature of AWS's example %s", async (_, method, query, signature) => {
  const keys = { accesskey: 'AKIDEXAMPLE', secretkey: 'wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY' };
  const sign = compileSigner({ ...keys, aws_region: 'us-east-1', service: 'service' });
  const [url, headers] = [new URL(`https://example.amazonaws.com/${query}`), new HeaderList()];
  await sign({ method, url, headers, body: Buffer.alloc(0) }, new Date('2015-08-30T12:36:00Z'));
  expect(headers.get('authorization')).toBe(
    `AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE/20150830/us-east-1/service/aws4_request, SignedHeaders=host;x-amz-date, Signature=${signature}`,
  );
});

test('the example signs what it sends, however that is spelled', async () => {
  await using lambda = await startLambda();
  await using gw = await calling(lambda, awsLambda.example);
  const foreign = { authorization: 'Bearer a', 'x-amz-date': '1', 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
  const repeated = { 'X-Amz-Meta': ['b', 'a  c'], 'x-amz-name': Buffer.from('Zoë').toString('latin1') };
  const requests = [
    ['/fn/', {}],
    ['/fn/a', { method: 'HEAD' }],
    ["/fn/a%20b/%E6%97%A5/%25/(it's):@*/", {}],
    ["/fn/a?b=2&a-b=1&a=z&a=%2B&flag&empty=&&q=x+y&%C3%A9=(it's)*~;=?/&bad=%&__proto__=1", {}],
    ['/fn/a', { method: 'POST', body: Buffer.from([0, 255]), headers: { 'content-type': 'a/b', ...foreign } }],
    ['/fn/a', { method: 'PUT', body: 'cart', headers: { 'transfer-encoding': 'chunked', ...repeated } }],
  ];
  for (const [path, options] of requests) expect((await gw.request(path, options)).status, path).toBe(200);
  expect((await gw.request('/fn/a?q=x+y')).json.url).toBe('/default/a?v=1&q=x%20y');
  expect((await gw.request('/fn/a?q=%FF')).status).toBe(400);

  await gw.admin.patch('/routes/1', { plugins: { 'aws-lambda': { authorization: { apikey: 'both' } } } });
  expect(await gw.request('/fn/a')).toMatchObject({ status: 200, json: { headers: { 'x-api-key': 'both' } } });
  await gw.admin.patch('/routes/1', { plugins: { 'aws-lambda': { authorization: { iam: { secretkey: 'other' } } } } });
  expect((await gw.request('/fn/a')).status).toBe(403);
});

test("an API key gives way to the client's, and AWS's own variables are never used", async () => {
  for (const name of ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN']) vi.stubEnv(name, 'ambient');
  onTestFinished(() => void vi.unstubAllEnvs());
  await using lambda = await startEcho();
  await using gw = await calling(lambda, { authorization: { apikey: 'route' } });
  const seen = async (headers) => (await gw.request('/fn/a', { headers })).json.headers;
  expect([(await seen({}))['x-api-key'], (await seen({ 'x-api-key': 'own' }))['x-api-key']]).toEqual(['route', 'own']);
  expect(await seen({})).not.toHaveProperty('authorization');
  const withIam = (keys) =>
    gw.admin.patch('/routes/1', { plugins: { 'aws-lambda': { authorization: { iam: keys } } } });
  expect([(await withIam({})).status, (await withIam(iam)).status]).toEqual([400, 200]);
  expect((await seen({})).authorization).toContain(iam.accesskey);
  expect(JSON.stringify(lambda.requests)).not.toContain('ambient');
});

test("HEAD gets the length of the function's body", async () => {
  await using lambda = await startHttp((_, response) => response.writeHead(200, { 'content-length': 5 }).end('hello'));
  await using gw = await calling(lambda, {});
  expect(await gw.request('/fn/', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '5' } });
});

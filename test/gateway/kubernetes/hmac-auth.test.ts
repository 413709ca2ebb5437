import { expect, test } from 'vitest';
import { signed } from '../../support/hmac.ts';
import { custom, httpRule, route, secret, serve, serviceAt, translate } from '../../support/manifests.ts';
import { startEcho } from '../../support/upstreams.ts';

const consumer = (name, hmacAuth) => custom('ApisixConsumer', name, { authParameter: { hmacAuth } });
const guarded = (path, more) => httpRule(path, { authentication: { enable: true, type: 'hmacAuth', ...more } });

test('hmacAuth admits consumers by value and by Secret, under either name for the key id', async () => {
  await using a = await startEcho('a');
  await using gw = await serve([
    ...serviceAt('a', a),
    consumer('ada', { value: { key_id: 'ada', secret_key: 'ada-secret' } }),
    consumer('bo', { secretRef: { name: 'bo' } }),
    consumer('cy', { value: { access_key: 'cy', secret_key: 'cy-secret' } }),
    consumer('di', { secretRef: { name: 'di' } }),
    secret('bo', { key_id: 'bo', secret_key: 'bo-secret' }),
    secret('di', { access_key: 'di', secret_key: 'di-secret' }),
    route('r', guarded('/any'), guarded('/strong', { hmacAuth: { allowed_algorithms: ['hmac-sha512'] } })),
  ]);
  for (const name of ['ada', 'bo', 'cy', 'di']) {
    const { json } = await gw.request('/any', signed('/any', { keyId: name, secret: `${name}-secret` }));
    expect(json.headers['x-consumer-username']).toBe(`shop_${name}`);
  }
  expect(await gw.statuses('/any', [{}, signed('/any', { keyId: 'bo', secret: 'ada-secret' })])).toEqual([401, 401]);
  const byDigest = ['sha256', 'sha512'].map((digest) => signed('/strong', { keyId: 'ada', digest }));
  expect(await gw.statuses('/strong', byDigest)).toEqual([401, 200]);
});

test('a Secret without the secret is an error, and a setting that has moved to the route is named', async () => {
  const { errors, warnings } = await translate([
    consumer('ada', { value: { access_key: 'ada', secret_key: 's', validate_request_body: true } }),
    consumer('bo', { secretRef: { name: 'bo' } }),
    secret('bo', { key_id: 'bo' }),
  ]);
  expect(errors).toEqual([expect.stringContaining('secret_key')]);
  expect(warnings).toEqual([expect.stringContaining('validate_request_body')]);
});

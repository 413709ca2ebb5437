import { once } from 'node:events';
import { connect as connectTcp, createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { listen, startEcho } from '../../support/upstreams.ts';

const outcome = (response) =>
  response.then(
    ({ status }) => status,
    () => 'refused',
  );

describe.skipIf(lacks('openssl'))('TLS', () => {
  test('the certificate goes by the exact name, then a wildcard, and changes with no restart', async () => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream);
    await gw.admin.put('/ssls/exact', { snis: ['A.shop.example'], ...certificate('exact') });
    await gw.admin.put('/ssls/wild', { sni: '*.shop.example', ...certificate('wild') });
    const served = (name) =>
      gw.requestTls(name, '/').then(
        ({ certificateName }) => certificateName,
        () => 'refused',
      );
    const names = ['a.shop.example', 'b.shop.example', 'c.b.shop.example', 'shop.example', ''];
    expect(await Promise.all(names.map(served))).toEqual(['exact', 'wild', 'refused', 'refused', 'refused']);
    await gw.admin.put('/ssls/part', { sni: '*-api.shop.example', ...certificate('part') });
    const partly = ['eu-api.shop.example', 'a.eu-api.shop.example', ...names.slice(0, 2)];
    expect(await Promise.all(partly.map(served))).toEqual(['part', 'refused', 'exact', 'wild']);
    await gw.admin.patch('/ssls/exact', certificate('renewed'));
    expect(await served(names[0])).toBe('renewed');
    await gw.admin.patch('/ssls/exact', { status: 0 });
    expect(await served(names[0])).toBe('wild');
    expect(upstream.requests[0].headers['x-forwarded-proto']).toBe('https');
    expect(gw.log()).toContain('cannot start TLS sni=shop.example');
  });

  test('a client that names nothing gets fallback_sni, and one that speaks plain HTTP is told', async () => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, {}, { config: { apisix: { ssl: { fallback_sni: 'a.example' } } } });
    await gw.admin.put('/ssls/1', { sni: 'a.example', ...certificate('fallback') });
    const body = 'x'.repeat(2_000_000);
    expect(await gw.requestTls('', '/', { method: 'POST', body })).toMatchObject({
      certificateName: 'fallback',
      json: { body },
    });
    expect((await send(`http://127.0.0.1:${gw.portOf('https')}`, '/')).json.error_msg).toContain(
      'this port speaks TLS',
    );
  });

  test('a hello that arrives in pieces is understood', async () => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream);
    await gw.admin.put('/ssls/1', { sni: 'a.example', ...certificate('a') });
    await using relay = await listen(
      createServer(async (client) => {
        const toGateway = connectTcp({ port: gw.portOf('https'), host: '127.0.0.1', noDelay: true }).on(
          'error',
          () => {},
        );
        const [hello] = await once(
          client.on('error', () => {}),
          'data',
        );
        for (let at = 0; at < hello.length; at += 7)
          await new Promise((sent) => toGateway.write(hello.subarray(at, at + 7), () => setTimeout(sent, 1)));
        client.pipe(toGateway).pipe(client);
      }),
    );
    expect(
      (await send(`https://${relay.address}`, '/', { servername: 'a.example', rejectUnauthorized: false })).status,
    ).toBe(200);
  });

  test.each([
    [undefined, ['refused', 200, 200]],
    [['TLSv1.3'], ['refused', 'refused', 200]],
    [
      ['TLSv1.1', 'TLSv1.2'],
      [200, 200, 'refused'],
    ],
  ])('ssl_protocols %j answers 1.1, 1.2 and 1.3 with %j', async (ssl_protocols, expected) => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream);
    await gw.admin.put('/ssls/1', { sni: 'a.example', ssl_protocols, ...certificate('a') });
    const ask = (version) =>
      outcome(
        gw.requestTls('a.example', '/', { minVersion: version, maxVersion: version, ciphers: 'DEFAULT:@SECLEVEL=0' }),
      );
    expect(await Promise.all(['TLSv1.1', 'TLSv1.2', 'TLSv1.3'].map(ask))).toEqual(expected);
  });

  test.each([
    [undefined, [200, 'refused']],
    ['HIGH', [200, 200]],
  ])('with ssl_ciphers %s, a GCM and a CBC suite get %j', async (ssl_ciphers, expected) => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, {}, { config: { apisix: { ssl: { ssl_ciphers } } } });
    await gw.admin.put('/ssls/1', { sni: 'a.example', ...certificate('a') });
    const ask = (ciphers) => outcome(gw.requestTls('a.example', '/', { maxVersion: 'TLSv1.2', ciphers }));
    expect(await Promise.all(['ECDHE+AESGCM', 'ECDHE+AES+SHA1'].map(ask))).toEqual(expected);
  });

  test('a guarded name needs a certificate from its authority, however the client gets there', async () => {
    const authority = certificate('authority');
    const [ada, stranger] = [certificate('ada', authority), certificate('eve')];
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, {
      plugins: { 'proxy-rewrite': { headers: { 'x-subject': '$ssl_client_s_dn' } } },
    });
    await gw.admin.put('/ssls/guarded', {
      sni: 'guarded.example',
      client: { ca: authority.cert },
      ...certificate('guarded'),
    });
    await gw.admin.put('/ssls/open', { sni: 'open.example', ...certificate('open') });
    const ask = (client, path = '/') => outcome(gw.requestTls('guarded.example', path, client));
    expect([await ask(ada), await ask(stranger), await ask({})]).toEqual([200, 'refused', 'refused']);
    expect(upstream.requests.map(({ headers }) => headers['x-subject'])).toEqual(['CN=ada']);
    expect(await outcome(gw.requestTls('open.example', '/', { headers: { host: 'guarded.example' } }))).toBe(400);

    await gw.admin.patch('/ssls/guarded', { client: { skip_mtls_uri_regex: ['^/public/'] } });
    expect([await ask({}, '/public/a'), await ask({}, '/public/../a'), await ask(stranger), await ask(ada)]).toEqual([
      200, 400, 400, 200,
    ]);
  });

  test.each([
    [0, 'refused'],
    [1, 200],
  ])('with depth %i, a certificate from an intermediate is answered with %s', async (depth, expected) => {
    const authority = certificate('authority');
    const intermediate = certificate('intermediate', authority);
    const ada = certificate('ada', intermediate);
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream);
    await gw.admin.put('/ssls/1', { sni: 'a.example', client: { ca: authority.cert, depth }, ...certificate('a') });
    expect(await outcome(gw.requestTls('a.example', '/', { key: ada.key, cert: ada.cert + intermediate.cert }))).toBe(
      expected,
    );
  });

  test("a wildcard's requirement covers every host that a wildcard route does", async () => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream);
    await gw.admin.put('/ssls/1', {
      sni: '*.w.example',
      client: { ca: certificate('authority').cert },
      ...certificate('a'),
    });
    await gw.admin.put('/ssls/2', { snis: ['open.example', '*.free.w.example'], ...certificate('open') });
    const ask = (host) => outcome(gw.requestTls('open.example', '/', { headers: { host } }));
    expect(await Promise.all(['a.w.example', 'a.b.w.example', 'a.free.w.example'].map(ask))).toEqual([400, 400, 200]);
    await gw.admin.patch('/ssls/1', { sni: '*-in.example' });
    expect(await Promise.all(['a-in.example', 'a.b-in.example', 'a.example'].map(ask))).toEqual([400, 400, 200]);
  });

  test('a damaged chain is refused, and a key inside the certificate file never comes back', async () => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream);
    const { cert, key } = certificate('a');
    const damaged = await gw.admin.tryPut('/ssls/1', {
      sni: 'a.example',
      key,
      cert: cert + cert.replace(/\n.{20}/, '\n'),
    });
    expect(damaged.json.error_msg).toContain('`cert` has a damaged certificate at place 2');
    await gw.admin.put('/ssls/1', { sni: 'a.example', key, cert: key + cert });
    expect((await gw.admin.get('/ssls/1')).json.value.cert).toBe(cert);
    expect((await gw.admin.get('/ssls/1/cert')).text).not.toContain('PRIVATE');
    expect((await gw.requestTls('a.example', '/')).status).toBe(200);
  });
});

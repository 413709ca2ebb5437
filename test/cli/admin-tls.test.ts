import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.ts';
import { cliFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { KEY, startGateway } from '../support/gateway.ts';
import { send } from '../support/http.ts';
import { lacks } from '../support/programs.ts';

const pem = (text) => tempFile('file.pem', text);
const start = (admin_api_mtls) =>
  startGateway({ config: { deployment: { admin: { https_admin: true, admin_api_mtls } } } });
const filesOf = ({ cert, key }) => ({ admin_ssl_cert: pem(cert), admin_ssl_cert_key: pem(key) });
const cli = (gw, env) => cliFor({ adminUrl: `https://localhost:${gw.portOf('admin')}` }, env);

describe.skipIf(lacks('openssl'))('https_admin', () => {
  test('serves TLS only, to a CLI that trusts its certificate', async () => {
    const server = certificate('localhost');
    await using gw = await start(filesOf(server));
    expect((await gw.admin.get('/routes')).text).toContain('this port speaks TLS');
    expect((await cli(gw)('route list')).stderr).toContain('Set GW_ADMIN_CA');
    expect((await cli(gw, { GW_ADMIN_CA: pem(server.cert) })('consumer create ada')).code).toBe(0);
  });

  test('with an authority, asks for one of its certificates, and still for the key', async () => {
    const [server, authority] = [certificate('localhost'), certificate('clients')];
    const [client, stranger] = [certificate('ops', authority), certificate('ops')];
    await using gw = await start({ ...filesOf(server), admin_ssl_ca_cert: pem(authority.cert) });
    const get = (options) =>
      send(`https://127.0.0.1:${gw.portOf('admin')}`, '/apisix/admin/routes', {
        rejectUnauthorized: false,
        ...options,
      });
    const headers = { 'x-api-key': KEY };
    expect([(await get({ ...stranger, headers })).status, (await get({ headers })).status]).toEqual([400, 400]);
    expect((await get(client)).status).toBe(401);

    const GW_ADMIN_CA = pem(server.cert);
    expect((await cli(gw, { GW_ADMIN_CA })('route list')).stderr).toContain('set GW_ADMIN_CERT');
    const trusted = cli(gw, { GW_ADMIN_CA, GW_ADMIN_CERT: pem(client.cert), GW_ADMIN_CERT_KEY: pem(client.key) });
    expect((await trusted('consumer create ada')).code).toBe(0);
    expect((await trusted('consumer create bob --curl')).stdout).toMatch(/^curl --cacert \S+ --cert \S+ --key \S+ /);
  });

  test('does not start without a certificate, or with the key of another', async () => {
    await expect(start({})).rejects.toThrow('has no certificate');
    const mixed = filesOf({ ...certificate('a'), key: certificate('b').key });
    await expect(start(mixed)).rejects.toThrow(/admin_api_mtls: .*admin_ssl_cert_key/);
  });
});

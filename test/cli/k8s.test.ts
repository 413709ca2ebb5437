import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { certificate } from '../support/certificates.ts';
import { envFor, runGw } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { custom, httpRule, manifestFile, route, secret, serviceAt } from '../support/manifests.ts';
import { startEcho } from '../support/upstreams.ts';

test('what `k8s translate` prints, `apply` takes whole: keys, certificates and dollar signs', async () => {
  await using a = await startEcho('a');
  await using gw = await startGateway();
  const file = manifestFile([
    ...serviceAt('a', a),
    secret('tls', certificate('a.test')),
    custom('ApisixTls', 'tls', { hosts: ['a.test'], secret: { name: 'tls' } }),
    custom('ApisixConsumer', 'ada', { authParameter: { keyAuth: { value: { key: '${HOME}' } } } }),
    route('r', httpRule('/', { authentication: { type: 'keyAuth' } })),
  ]);
  // The pause makes `apply` wait for its input.
  const script = '("$0" "$1" k8s translate -f "$2"; sleep 1) | "$0" "$1" apply --yes -f -';
  await promisify(execFile)('sh', ['-c', script, process.execPath, GW, file], {
    env: { ...process.env, ...envFor(gw) },
  });
  expect((await gw.requestTls('a.test', '/', { headers: { host: 'a.test', apikey: '${HOME}' } })).json.name).toBe('a');
});

test.each([
  {
    objects: [route('good', httpRule('/')), route('bad', httpRule('no-slash'))],
    error: 'Found 1 error. No rules were printed.',
  },
  { objects: serviceAt('a'), error: 'There is nothing to translate.' },
])('prints no rules: $error', async ({ objects, error }) => {
  const result = await runGw(['k8s', 'translate', '-f', manifestFile(objects)]);
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(error) });
});

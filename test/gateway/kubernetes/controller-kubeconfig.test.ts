import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { loadKubeconfig } from '../../../gateway/kubernetes/controller/kubeconfig.ts';
import { describeError } from '../../../src/errors.ts';
import { tempFile } from '../../support/folders.ts';

const kubeconfig = (server) =>
  JSON.stringify({
    clusters: [{ name: 'c', cluster: { server } }],
    contexts: [{ name: 'one', context: { cluster: 'c' } }],
    'current-context': 'one',
  });

beforeEach(() => void vi.stubEnv('KUBECONFIG', '/no/such/file').stubEnv('KUBERNETES_SERVICE_HOST', ''));
afterEach(() => void vi.unstubAllEnvs());

test.each([
  { name: 'no kubeconfig outside a cluster', message: /no cluster to reach.*--kubeconfig/ },
  { name: 'a missing file', flags: { kubeconfig: '/no/such/file' }, message: /Cannot read the kubeconfig \/no\/such/ },
  { name: 'an empty file', text: '', message: /it is not a kubeconfig/ },
  { name: 'bad YAML', text: 'users:\n- token: hush\n  a: b: c', message: /^(?!.*hush).*not valid YAML at line 3/s },
  {
    name: 'an unknown context',
    text: kubeconfig('https://127.0.0.1'),
    flags: { kubeContext: 'two' },
    message: /no context two.*: one/,
  },
  { name: 'a server that is no URL', text: kubeconfig('nowhere'), message: /no cluster with a URL/ },
  { name: 'a server without TLS', text: kubeconfig('http://127.0.0.1'), message: /insecure-skip-tls-verify/ },
])('$name is refused with the cause and the fix', async ({ text, flags, message }) => {
  const given = { kubeconfig: text === undefined ? undefined : tempFile('config', text), ...flags };
  const loading = async () => loadKubeconfig(given);
  expect(await loading().catch(describeError)).toMatch(message);
});

test('the first of several kubeconfigs wins, and all of them come before the pod', () => {
  const files = ['https://127.0.0.1:1', 'https://127.0.0.1:2'].map((server) => tempFile('config', kubeconfig(server)));
  vi.stubEnv('KUBERNETES_SERVICE_HOST', '127.0.0.1').stubEnv('KUBERNETES_SERVICE_PORT', '3');
  expect(loadKubeconfig({}).getCurrentCluster().server).toBe('https://127.0.0.1:3');
  vi.stubEnv('KUBECONFIG', ['/no/such/file', ...files].join(':'));
  expect(loadKubeconfig({}).getCurrentCluster().server).toBe('https://127.0.0.1:1');
});

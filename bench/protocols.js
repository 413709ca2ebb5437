// CPU per request for other kinds of traffic, each as a multiple of nginx's for the same.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startPinnedGateway } from './gateway.js';
import { LARGE_BYTES, startOrigin, startProxy } from './nginx.js';
import { compareCpu } from './rounds.js';
import { dataFolderWith } from './stored-rules.js';

const SCENARIOS = [
  { name: 'TLS', isSecure: true },
  { name: 'HTTP/2 over TLS', isSecure: true, loader: 'h2load' },
  { name: `${LARGE_BYTES / 1024} KiB bodies`, path: '/large' },
  { name: 'a connection per request', headers: { Connection: 'close' } },
];

function makeKeyPair(folder) {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folder, name));
  const curve = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'];
  const request = ['req', '-x509', '-subj', '/CN=localhost', ...curve, '-nodes', '-keyout', key, '-out', cert];
  execFileSync('openssl', request, { stdio: 'ignore' });
  return { cert, key };
}

export async function benchProtocols(bench) {
  const { folder, proxyCore, loadCore, started, wants } = bench;
  const origin = started(await startOrigin(folder, loadCore));
  const upstream = { nodes: { [`127.0.0.1:${origin.port}`]: 1 } };
  const files = makeKeyPair(folder);
  const plain = started(await startProxy(folder, proxyCore, origin.port));
  const secure = started(await startProxy(folder, proxyCore, origin.port, files));
  const rules = {
    'routes/bench': { uris: ['/bench', '/large'], upstream },
    'ssls/bench': { sni: 'localhost', cert: readFileSync(files.cert, 'utf8'), key: readFileSync(files.key, 'utf8') },
  };

  const subjects = [];
  for (const { name, isSecure, path = '/bench', ...load } of SCENARIOS.filter(wants)) {
    const dataDir = await dataFolderWith(folder, { routes: 10_000, upstream });
    const gateway = started(await startPinnedGateway(bench, rules, ['--data-dir', dataDir]));
    const urlAt = (port) => `${isSecure ? 'https://localhost' : 'http://127.0.0.1'}:${port}${path}`;
    const nginx = isSecure ? secure : plain;
    const yardstick = { ...load, name: `nginx, ${name}`, pid: nginx.pid, url: urlAt(nginx.port) };
    const url = urlAt(new URL(isSecure ? gateway.tlsUrl : gateway.proxyUrl).port);
    subjects.push(yardstick, { ...load, name: `gw, ${name}`, pid: gateway.pid, url, yardstick });
  }
  return { title: '10000 routes, no plugins', rows: await compareCpu(bench, subjects) };
}

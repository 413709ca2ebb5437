import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../scripts/free-port.js';

export const BODY_BYTES = 1024;
export const LARGE_BYTES = 100 * 1024;

export function nginxVersion() {
  return execFileSync('sh', ['-c', 'nginx -v 2>&1'], { encoding: 'utf8' }).match(/nginx\/\S+/)[0];
}

/** The upstream: a fixed body from memory, and a large one at /large. */
export function startOrigin(folder, core) {
  const large = join(folder, 'large');
  writeFileSync(large, 'x'.repeat(LARGE_BYTES));
  const location = `default_type text/plain; location = /large { sendfile on; alias ${large}; } location / { return 200 "${'x'.repeat(BODY_BYTES)}"; }`;
  return startNginx(join(folder, 'origin'), core, '', location);
}

/** The yardstick: nothing but proxy_pass over kept-alive connections. `tls` has the paths of a key pair. */
export function startProxy(folder, core, originPort, tls = undefined) {
  const upstream = `upstream origin { server 127.0.0.1:${originPort}; keepalive 320; keepalive_requests 1000000; }`;
  const location = 'proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection "";';
  if (!tls) return startNginx(join(folder, 'proxy'), core, upstream, location);
  const keys = `ssl_protocols TLSv1.3; ssl_certificate ${tls.cert}; ssl_certificate_key ${tls.key};`;
  return startNginx(join(folder, 'tls-proxy'), core, `${upstream} ${keys}`, location, ' ssl http2');
}

async function startNginx(folder, core, http, location, listenFlags = '') {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  mkdirSync(folder);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr;
     events { worker_connections 4096; }
     http {
       access_log off; keepalive_requests 1000000; ${temporary.join(' ')} ${http}
       server { listen 127.0.0.1:${port}${listenFlags}; location / { ${location} } }
     }`,
  );
  const child = spawn('taskset', ['-c', core, 'nginx', '-p', folder, '-c', 'nginx.conf'], { stdio: 'inherit' });
  const exited = once(child, 'exit');
  await untilListening(port);
  const stop = () => {
    child.kill();
    return exited;
  };
  return { pid: child.pid, port, proxyUrl: `http://127.0.0.1:${port}`, stop };
}

async function untilListening(port) {
  for (let tries = 0; tries < 100; tries++) {
    const socket = connect(port, '127.0.0.1');
    const connected = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (connected) return;
    await sleep(50);
  }
  throw new Error(`nginx did not start on port ${port}`);
}

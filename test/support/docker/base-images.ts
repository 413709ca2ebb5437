// In place of the images that Docker would pull: BusyBox, this machine's libraries, and the few programs of each.
// Users, commands and paths are those of the real images. An image that is not listed here is an error.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';
import { run } from './machine.ts';
import { mountRoot, pathOf } from './root-folder.ts';

/** The one that comes with the Node image. Its way of resolving a package.json is not that of later ones. */
const IMAGES_NPM = 'npm@10.8.2';

const NODE = { source: process.execPath, target: '/usr/local/bin/node' };
const program = (name, target = `/usr/bin/${name}`) => ({ source: pathOf(name), target });

async function npm(folder) {
  const prefix = join(folder, 'npm');
  await run(['npm', 'install', '--prefix', prefix, '--prefer-offline', '--ignore-scripts', '--no-audit', IMAGES_NPM]);
  return { source: join(prefix, 'node_modules'), target: '/usr/local/lib/node_modules' };
}

async function standIn(name, folder) {
  const file = join(folder, `${name}.cjs`);
  const input = join(import.meta.dirname, `stand-ins/${name}.ts`);
  await build({ input, platform: 'node', logLevel: 'silent', output: { file, format: 'cjs' } });
  const target = `/${name}.cjs`;
  return { binds: [NODE, { source: file, target }], entrypoint: ['node', target] };
}

const IMAGES = {
  'node:20.19.5-alpine3.22': async (folder) => ({
    binds: [NODE, await npm(folder)],
    setUp: `ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm
      echo node:x:1000:1000::/home/node:/bin/sh >> /etc/passwd
      echo node:x:1000: >> /etc/group
      mkdir -p /home/node; chown node:node /home/node`,
    cmd: ['node'],
  }),
  'bitnamilegacy/etcd:3.5.21': () => ({
    binds: [program('etcd'), program('etcdctl')],
    setUp: 'mkdir -p /bitnami/etcd; chmod g+w /bitnami/etcd',
    user: '1001',
    env: { ETCD_LISTEN_CLIENT_URLS: 'http://0.0.0.0:2379', ETCD_DATA_DIR: '/bitnami/etcd/data' },
    cmd: ['sh', '-c', ': "${ALLOW_NONE_AUTHENTICATION:?or a root password is needed}"; exec etcd'],
  }),
  'kong/httpbin:0.2.3': () => ({
    binds: [program('/usr/bin/python3', '/usr/bin/python3'), program('bash')],
    // It is Ubuntu, with no wget for a health check.
    setUp: 'rm /bin/wget',
    user: '10001:10001',
    cmd: ['python3', '-m', 'gunicorn', '--bind', '0.0.0.0:80', '--threads', '8', 'httpbin:app'],
  }),
  'prom/prometheus:v3.1.0': () => ({
    binds: [program('prometheus')],
    setUp: 'mkdir /prometheus; chown 65534:65534 /prometheus',
    user: '65534:65534',
    workdir: '/prometheus',
    entrypoint: ['prometheus'],
    cmd: ['--config.file=/etc/prometheus/prometheus.yml', '--storage.tsdb.path=/prometheus'],
  }),
  'grafana/loki:3.2.1': async (folder) => ({
    ...(await standIn('loki', folder)),
    setUp: 'mkdir /etc/loki; touch /etc/loki/local-config.yaml',
    user: '10001:10001',
    cmd: ['-config.file=/etc/loki/local-config.yaml'],
  }),
  'jaegertracing/all-in-one:1.62.0': async (folder) => ({ ...(await standIn('jaeger', folder)), user: '10001' }),
  'grafana/grafana:11.3.0': async (folder) => ({ ...(await standIn('grafana', folder)), user: '472' }),
};

async function busybox(machine) {
  const layer = machine.newFolder();
  await machine.sh(
    `cd "$1"; mkdir -p bin dev etc proc root usr/bin usr/local/bin; mkdir -m 1777 tmp
    cp "$2" bin/busybox
    for name in $(bin/busybox --list); do [ -e "bin/$name" ] || ln -s busybox "bin/$name"; done
    ln -s /bin/busybox usr/bin/env; ln -s usr/lib lib; ln -s usr/lib64 lib64
    mknod -m 666 dev/null c 1 3; mknod -m 666 dev/urandom c 1 9
    echo root:x:0:0::/root:/bin/sh > etc/passwd; echo root:x:0: > etc/group`,
    layer,
    pathOf('busybox'),
  );
  return {
    layers: [layer],
    binds: ['/usr/lib', '/usr/lib64'].filter(existsSync).map((path) => ({ source: path, target: path })),
    env: { PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' },
    user: '0',
    workdir: '/',
    entrypoint: [],
    cmd: [],
  };
}

/** Gives the function that makes an image by its name, once. `folder` takes what they need on disk. */
export async function baseImages(machine, folder) {
  const base = await busybox(machine);
  const made = new Map();
  async function make(name) {
    if (!IMAGES[name]) throw new Error(`Nothing stands in for the image ${name}. Add it to base-images.ts.`);
    const { binds, env, setUp = 'true', ...settings } = await IMAGES[name](folder);
    const root = await mountRoot(machine, base);
    await run(root.words(['sh', '-ec', setUp], {})).finally(root.unmount);
    const layers = [...base.layers, root.layer];
    return { ...base, ...settings, layers, binds: [...base.binds, ...binds], env: { ...base.env, ...env } };
  }
  return (name) => made.get(name) ?? made.set(name, make(name)).get(name);
}

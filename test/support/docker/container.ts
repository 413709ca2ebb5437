// One service, with a root folder, an address on the machine's bridge, and processes of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { BRIDGE_ADDRESS, childOf, run, SUBNET } from './machine.ts';
import { mountRoot, pathOf } from './root-folder.ts';

const STOP_MS = 10_000;
const FIRST_HOST = 2;
const HOSTS = 250;
let created = 0;

async function newNetwork(machine) {
  const host = FIRST_HOST + (created++ % HOSTS);
  const [file, address, link] = [`${machine.newFolder()}/net`, `${SUBNET}.${host}`, `veth${host}`];
  await machine.sh(
    `touch "$1"; unshare --net="$1" true
    ip link add name ${link} type veth peer name eth0 netns "$1"
    ip link set ${link} master bridge0 up
    nsenter --net="$1" sh -ec 'ip link set lo up; ip address add ${address}/24 dev eth0; ip link set eth0 up
      echo 0 > /proc/sys/net/ipv4/ip_unprivileged_port_start'`,
    file,
  );
  return { file, address, remove: () => machine.sh(`ip link delete ${link}; umount "$1"`, file) };
}

/** A new volume starts as a copy of what the image has in its place, owner and mode too. */
async function volumeFor(machine, volumes, name, inImage) {
  if (!volumes.has(name)) {
    volumes.set(name, machine.newFolder());
    await machine.sh('if [ -d "$1" ]; then cp -a "$1/." "$2"; fi', inImage, volumes.get(name));
  }
  return volumes.get(name);
}

/** `volumes` has the folders of the project's named volumes. */
export async function createContainer(machine, service, image, volumes) {
  const { name, healthcheck } = service;
  const [root, network] = await Promise.all([mountRoot(machine, image), newNetwork(machine)]);
  await machine.sh(
    `printf 'nameserver ${BRIDGE_ADDRESS}\\noptions ndots:0\\n' > "$1/etc/resolv.conf"
    echo '127.0.0.1 localhost' > "$1/etc/hosts"`,
    root.path,
  );
  for (const { source, ...mount } of service.mounts) {
    const isPath = source.startsWith('/');
    const folder = isPath ? source : await volumeFor(machine, volumes, source, root.path + mount.target);
    await root.bind({ ...mount, source: folder });
  }
  if (service.init) await root.bind({ source: pathOf('tini'), target: '/sbin/docker-init' });

  const words = (command) => root.words(command, { network: network.file, env: service.environment });
  let child;
  let ended;
  const container = {
    isRunning: false,
    log: '',
    /** Its first process, under nsenter and unshare. */
    get pid() {
      return childOf(childOf(child?.pid));
    },
    exec: (command, options) => run(words(command), options),
    async start() {
      if (container.isRunning) return;
      const [program, ...args] = words([
        ...(service.init ? ['/sbin/docker-init', '--'] : []),
        ...(service.entrypoint ?? image.entrypoint),
        // A service's own entrypoint drops the image's command.
        ...(service.command ?? (service.entrypoint ? [] : image.cmd)),
      ]);
      await machine.call('attach', network.address, service.names, service.ports);
      child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
      container.isRunning = true;
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (container.log += text));
      ended = once(child, 'close').then(() => {
        container.isRunning = false;
        // It fails if the machine has gone, and the names and ports with it.
        return machine.call('detach', network.address).catch(() => {});
      });
    },
    async untilHealthy() {
      for (let count = 1; ; count++) {
        if (!container.isRunning) throw new Error(`${name} has stopped: ${container.log.slice(-500)}`);
        try {
          return await container.exec(healthcheck.command, { timeout: healthcheck.timeoutMs });
        } catch (error) {
          if (count === healthcheck.retries) throw new Error(`${name} is unhealthy: ${error.message}`);
        }
        await sleep(healthcheck.intervalMs);
      }
    },
    async stop() {
      const signal = (name) => {
        try {
          process.kill(container.pid, name);
        } catch {
          // It has not begun yet, or has just ended.
        }
      };
      if (container.isRunning) signal('SIGTERM');
      const timer = setTimeout(signal, STOP_MS, 'SIGKILL');
      await ended;
      clearTimeout(timer);
    },
    async remove() {
      await container.stop();
      await Promise.all([root.unmount(), network.remove()]);
    },
  };
  return container;
}

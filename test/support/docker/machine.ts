// A machine of its own: mount, network and process namespaces, with loopback and a bridge and no route out.
// All that runs or is mounted in it goes when its first process ends, and that one ends with this one, however it dies.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const SUBNET = '172.30.0';
export const BRIDGE_ADDRESS = `${SUBNET}.1`;

/** The first child of a process, if it has one. */
export function childOf(pid) {
  try {
    return Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'), 10) || undefined;
  } catch {
    return undefined;
  }
}

/** Gives its stdout, or throws with the end of all that it said. */
export function run([program, ...args], options = {}) {
  return new Promise((resolve, reject) => {
    execFile(program, args, { maxBuffer: 2 ** 26, ...options }, (error, stdout, stderr) =>
      error ? reject(new Error(`${stdout}${stderr}`.trim().slice(-8000) || error.message)) : resolve(stdout),
    ).stdin.end();
  });
}

export async function startMachine(folder) {
  const store = join(folder, 'store');
  mkdirSync(store);
  const boot = `mount -t tmpfs -o mode=755 store "$1"
    ip link set lo up
    ip link add name bridge0 type bridge
    ip address add ${BRIDGE_ADDRESS}/24 dev bridge0
    ip link set bridge0 up
    exec "$2" "$3" ${BRIDGE_ADDRESS}`;
  const namespaces = ['--mount', '--net', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const init = [store, process.execPath, join(import.meta.dirname, 'machine-init.js')];
  const holder = spawn('unshare', [...namespaces, 'sh', '-ec', boot, 'sh', ...init], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  const exited = once(holder, 'exit');
  const reply = async () => {
    const [message] = await Promise.race([once(holder, 'message'), exited.then(() => [{ error: 'it has ended' }])]);
    if (message.error) throw new Error(`The machine failed: ${message.error}`);
    return message.value;
  };
  await reply();
  const pid = childOf(holder.pid);
  let lastCall = Promise.resolve();
  let count = 0;

  const machine = {
    pid,
    /** A path in the machine, as this process reaches it. */
    outside: (path) => `/proc/${pid}/root${path}`,
    /** A new folder in the machine's memory. */
    newFolder() {
      const path = join(store, String(count++));
      mkdirSync(machine.outside(path));
      return path;
    },
    /** The words that run a command in it. `network` is a namespace's file in it, or 'outside' for this process's. */
    enter(network = '/proc/1/ns/net') {
      const net = network === 'outside' ? [] : [`--net=${machine.outside(network)}`];
      return ['nsenter', `--target=${pid}`, '--mount', '--pid', ...net, '--'];
    },
    sh: (script, ...args) => run([...machine.enter(), 'sh', '-ec', `umask 022; ${script}`, 'sh', ...args]),
    /** Calls a function of machine-init.js. */
    call(name, ...args) {
      const send = () => {
        holder.send({ name, args }, () => {});
        return reply();
      };
      lastCall = lastCall.then(send, send);
      return lastCall;
    },
    async stop() {
      if (holder.connected) holder.disconnect();
      await exited;
    },
  };
  return machine;
}

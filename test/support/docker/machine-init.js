// The machine's first process. Like Docker's daemon, it answers DNS for the containers and forwards published ports.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import dns from 'dns-packet';

const NXDOMAIN = 3;
const TTL_SECONDS = 600;
/** By address: a running container's names, and the servers of its published ports. */
const containers = new Map();
const unknownNames = new Set();

const calls = {
  async attach(address, names, ports) {
    const servers = [];
    containers.set(address, { names, servers });
    for (const { host, published, target } of ports) {
      const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) =>
        pipeline(
          client,
          connect({ host: address, port: target, allowHalfOpen: true, noDelay: true }),
          client,
          () => {},
        ),
      );
      servers.push(server);
      await once(server.listen(published, host), 'listening');
    }
  },
  detach(address) {
    for (const server of containers.get(address)?.servers ?? []) server.close();
    containers.delete(address);
  },
  /** Since the last call. */
  unknownNames() {
    const names = [...unknownNames];
    unknownNames.clear();
    return names;
  },
};

const resolver = createSocket('udp4', (packet, client) => {
  const { id, questions } = dns.decode(packet);
  const [{ name, type }] = questions;
  const [address] = [...containers].find(([, { names }]) => names.includes(name.toLowerCase())) ?? [];
  if (!address) unknownNames.add(name);
  const answers = address && type === 'A' ? [{ name, type, ttl: TTL_SECONDS, data: address }] : [];
  const flags = dns.RECURSION_AVAILABLE | (address ? 0 : NXDOMAIN);
  resolver.send(dns.encode({ id, type: 'response', flags, questions, answers }), client.port, client.address);
});

process.on('disconnect', () => process.exit());
process.on('message', async ({ name, args }) => {
  try {
    process.send({ value: await calls[name](...args) });
  } catch (error) {
    process.send({ error: error.message });
  }
});
resolver.bind(53, process.argv[2], () => process.send({}));

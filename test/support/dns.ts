import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import packet from 'dns-packet';
import { onTestFinished } from 'vitest';

const SERVFAIL = 2;
const NXDOMAIN = 3;

/** A DNS server that answers from `records`, which a test may change. `mode` can be `fail` or `silent`. */
export async function startDns(records) {
  const socket = createSocket('udp4');
  const dns = { records, mode: 'answer', failing: [], questions: [], address: '' };
  socket.on('message', (message, { address, port }) => {
    const { id, questions } = packet.decode(message);
    const [{ name, type }] = questions;
    dns.questions.push(`${type} ${name}`);
    if (dns.mode === 'silent') return;
    const fails = dns.mode === 'fail' || dns.failing.includes(name);
    const known = fails ? [] : dns.records.filter((record) => record.name === name);
    const flags = packet.RECURSION_AVAILABLE | (fails ? SERVFAIL : known.length === 0 ? NXDOMAIN : 0);
    const answers = known.filter((record) => record.type === type);
    socket.send(packet.encode({ type: 'response', id, flags, questions, answers }), port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => socket.close());
  dns.address = `127.0.0.1:${socket.address().port}`;
  return dns;
}

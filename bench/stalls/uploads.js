import { once } from 'node:events';
import { connect } from 'node:net';
import { tally } from '../statuses.js';

const SIZE = 60 * 1024 * 1024;

/** Sends all but the last byte. Resolves once that is out, or the gateway has answered. */
async function unfinishedUpload(url, body) {
  const socket = connect(new URL(url).port, '127.0.0.1').on('error', () => {});
  socket.write(`POST /form HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: ${SIZE}\r\n\r\n`);
  const answered = once(socket, 'data').then(([head]) => Number(head.toString('latin1', 9, 12)));
  const sent = new Promise((resolve) => socket.write(body, (error) => error || resolve('held')));
  return { socket, outcome: await Promise.race([answered, sent]), answered };
}

export const rows = [
  {
    name: 'twenty unfinished 60 MiB uploads',
    rssMb: 500,
    rules: ({ upstream }) => ({ 'routes/1': { uri: '/form', vars: [['post_arg.role', '==', 'user']], upstream } }),
    async run({ proxyUrl }) {
      const body = Buffer.alloc(SIZE - 1, ' ');
      const uploads = await Promise.all(Array.from({ length: 20 }, () => unfinishedUpload(proxyUrl, body)));
      // A refused upload may have been sent whole, too.
      const outcomes = await Promise.all(uploads.map(({ answered, outcome }) => Promise.race([answered, outcome])));
      for (const { socket } of uploads) socket.destroy();
      return tally(outcomes, [503, 'held']);
    },
  },
];

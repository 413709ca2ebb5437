import { tally } from '../statuses.js';

export const rows = [
  {
    name: 'ten binary 512 KiB bodies, logged to syslog',
    rssMb: 300,
    rules: ({ upstream }) => {
      // The upstream's port, where nothing listens for UDP.
      const port = Number(Object.keys(upstream.nodes)[0].split(':')[1]);
      const syslog = { host: '127.0.0.1', port, sock_type: 'udp', include_req_body: true };
      return { 'routes/1': { uri: '/logged', upstream, plugins: { syslog } } };
    },
    async run({ proxyUrl }) {
      const body = Buffer.alloc(512 * 1024, 0xff);
      const statuses = [];
      while (statuses.length < 10) {
        const response = await fetch(`${proxyUrl}/logged`, { method: 'POST', body });
        await response.arrayBuffer();
        statuses.push(response.status);
      }
      return tally(statuses, [200]);
    },
  },
];

// The least that a proxy on Node's sockets can cost: each read is passed on unparsed, and a turn's writes go together.
// It takes one read for one message, which holds for the bench's traffic and little else.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

export async function startRelay(core, originPort) {
  const child = fork(import.meta.filename, [originPort], {
    execPath: 'taskset',
    execArgv: ['-c', core, process.execPath],
  });
  const exited = once(child, 'exit');
  const [port] = await once(child, 'message');
  const stop = () => {
    child.kill();
    return exited;
  };
  return { pid: child.pid, proxyUrl: `http://127.0.0.1:${port}`, stop };
}

function relayTo(port) {
  const buffer = Buffer.alloc(64 * 1024);
  const idle = [];
  const writes = [];

  function flush() {
    for (const { socket, text } of writes.splice(0)) if (socket.writable) socket.write(text, 'latin1');
  }
  function send(socket, text) {
    if (writes.push({ socket, text }) === 1) setImmediate(flush);
  }
  function dial() {
    function callback(size) {
      send(upstream.client, buffer.toString('latin1', 0, size));
      idle.push(upstream);
    }
    const socket = connect({ port, host: '127.0.0.1', noDelay: true, onread: { buffer, callback } });
    const upstream = { socket, client: undefined };
    return upstream;
  }

  const server = createServer({ noDelay: true }, (client) => {
    client.on('error', () => {});
    client.on('data', (data) => {
      let upstream = idle.pop();
      if (!upstream?.socket.writable) upstream = dial();
      upstream.client = client;
      send(upstream.socket, data.toString('latin1'));
    });
  });
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
}

if (process.argv[1] === import.meta.filename) relayTo(Number(process.argv[2]));

import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** One request on a connection of its own. The path goes out exactly as given. */
export async function send(base, path, { body, ...options } = {}) {
  const outgoing = (base.startsWith('https') ? https : http).request(base, { path, agent: false, ...options });
  const [response] = await once(outgoing.on('error', () => {}).end(body), 'response');
  const certificateName = response.socket.getPeerCertificate?.().subject?.CN;
  const text = Buffer.concat(await response.toArray()).toString();
  const { statusCode: status, headers, trailers } = response;
  return {
    status,
    headers,
    trailers,
    certificateName,
    text,
    get json() {
      return JSON.parse(text);
    },
  };
}

export function adminClient(base, key) {
  const call =
    (method) =>
    (path, value, headers = {}) => {
      const body = typeof value === 'string' || Buffer.isBuffer(value) ? value : JSON.stringify(value);
      return send(base, `/apisix/admin${path}`, { method, body, headers: { 'x-api-key': key, ...headers } });
    };
  const tryPut = call('PUT');
  return {
    get: call('GET'),
    post: call('POST'),
    patch: call('PATCH'),
    delete: call('DELETE'),
    tryPut,
    /** An endpoint under /gw: with a value, by POST. */
    gw: (path, value) =>
      send(base, `/gw${path}`, {
        method: value ? 'POST' : 'GET',
        body: JSON.stringify(value),
        headers: { 'x-api-key': key },
      }),
    /** For set-up: throws unless it is accepted. */
    async put(path, value) {
      const response = await tryPut(path, value);
      if (response.status >= 300) throw new Error(`PUT ${path}: ${response.text}`);
      return response;
    },
  };
}

/** Wraps a bare socket, for tests about the bytes on the wire. */
export function wire(socket) {
  const state = { received: '', ended: false, error: undefined };
  socket.on('data', (data) => {
    state.received += data.toString('latin1');
    socket.emit('progress');
  });
  socket.on('error', (error) => {
    state.error = error;
  });
  const over = new Promise((resolve) => socket.on('end', resolve).on('close', resolve)).then(() => {
    state.ended = true;
    socket.emit('progress');
  });
  return Object.assign(state, {
    socket,
    write: (text) => socket.write(text, 'latin1'),
    /** Resolves to all that was received, once it has `text` in it. */
    async until(text) {
      while (!state.received.includes(text)) {
        if (state.ended)
          throw new Error(`closed before ${JSON.stringify(text)}, after ${JSON.stringify(state.received)}`);
        await new Promise((resolve) => socket.once('progress', resolve));
      }
      return state.received;
    },
    untilClosed: () => over.then(() => state.received),
  });
}

export async function dial(url) {
  const socket = connect({ port: Number(new URL(url).port), host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  return wire(socket);
}

/** Sends bytes, and resolves to all that comes back before the connection closes. */
export async function exchangeBytes(url, text) {
  const client = await dial(url);
  client.write(text);
  return client.untilClosed();
}

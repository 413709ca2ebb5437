import { once } from 'node:events';
import http from 'node:http';
import { createBrotliDecompress, createGunzip } from 'node:zlib';
import { onTestFinished } from 'vitest';

const DECODERS = { gzip: createGunzip, br: createBrotliDecompress };

/** Resolves at the response's head. `body` is a stream of the unpacked bytes, and nothing is read until it is. */
export async function openPacked(gw, path, acceptEncoding, options = {}) {
  const headers = { ...(acceptEncoding && { 'accept-encoding': acceptEncoding }), ...options.headers };
  const request = http.request(gw.url, { path, agent: false, ...options, headers }).on('error', () => {});
  onTestFinished(() => request.destroy());
  const [response] = await once(request.end(), 'response');
  const decoder = DECODERS[response.headers['content-encoding']];
  let body;
  return {
    response,
    headers: response.headers,
    get body() {
      body ??= decoder ? response.on('error', (error) => body.destroy(error)).pipe(decoder()) : response;
      return body;
    },
    async text() {
      return Buffer.concat(await this.body.toArray()).toString();
    },
  };
}

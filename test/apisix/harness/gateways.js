// The two sides of the comparison: an APISIX that is running already, and a gw that is started for it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../../scripts/free-port.js';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';

/** Every id that the comparison writes starts with this. */
export const PREFIX = 'gwcmp';
const GW_KEY = 'comparison-key';

/** Each comes before those that it may refer to. */
const COLLECTIONS = `global_rules routes stream_routes services plugin_configs consumers consumer_groups upstreams ssls
  protos secrets plugin_metadata`.split(/\s+/);

/** Why the comparison cannot go on. It is shown without a stack. */
export class Refusal extends Error {}

export class Gateway {
  #written = new Set();

  constructor({ name, adminUrl, proxyUrl, key }) {
    Object.assign(this, { name, adminUrl, proxyUrl, key });
  }

  /** `value` is sent as JSON, unless `text` is given. What a call creates is noted for `clean`. */
  async admin(method, path, value, { text = JSON.stringify(value), key = this.key } = {}) {
    const response = await fetch(new URL(`/apisix/admin/${path}`, this.adminUrl), {
      method,
      headers: key ? { 'x-api-key': key } : {},
      body: text,
      redirect: 'manual',
      signal: AbortSignal.timeout(30_000),
    });
    const { ok, status, headers } = response;
    const body = parsed(await response.text());
    // An APISIX may have another prefix than /apisix in its etcd.
    const stored = new RegExp(`/((${COLLECTIONS.join('|')})/.*)`).exec(body?.key)?.[1];
    if (ok && stored && (method === 'PUT' || method === 'POST')) this.#written.add(stored);
    if (ok && method === 'DELETE') this.#written.delete(stored);
    return { ok, status, headers, body };
  }

  /** Deletes what was written, last first. */
  async clean() {
    for (const path of [...this.#written].reverse()) {
      const { ok, status } = await this.admin(
        'DELETE',
        `${path.split('/').map(encodeURIComponent).join('/')}?force=true`,
      );
      if (!ok && status !== 404) throw new Error(`${this.name} answered ${status} to DELETE ${path}.`);
      this.#written.delete(path);
    }
  }

  /** Every stored object, as its `path` and `value`. */
  async objects() {
    const found = [];
    for (const collection of COLLECTIONS) {
      const { body } = await this.admin('GET', collection);
      // Lua writes an empty list as an object.
      for (const { key, value } of Object.values(body?.list ?? {}))
        found.push({ path: key.slice(key.indexOf(`/${collection}/`) + 1), value });
    }
    return found;
  }
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export async function startGw(home) {
  const config = join(home, 'config.yaml');
  const apisix = {
    // A generated rule may name any host, so nothing answers at the resolver's address.
    dns_resolver: [`127.0.0.1:${await freePort()}`],
    proxy_mode: 'http&stream',
    stream_proxy: { tcp: [`127.0.0.1:${await freePort()}`] },
  };
  writeFileSync(config, JSON.stringify({ apisix }));
  const { adminUrl, proxyUrl, stop } = await spawnGateway({ home, args: ['--config', config, '--admin-key', GW_KEY] });
  return Object.assign(new Gateway({ name: 'gw', adminUrl, proxyUrl, key: GW_KEY }), { stop });
}

import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { spawnGateway } from '../scripts/spawn-gateway.js';

export const KEY = 'bench-key';

/** A `gw serve` on one core, with `rules` (Admin API paths and their objects) in place. */
export async function startPinnedGateway({ folder, proxyCore, nodeArgs, bin }, rules, args = []) {
  const gateway = await spawnGateway({
    home: mkdtempSync(join(folder, 'gw-')),
    args: ['--admin-key', KEY, ...args],
    wrapper: ['taskset', '-c', proxyCore],
    nodeArgs,
    bin,
  });
  async function put(path, value) {
    const options = { method: 'PUT', headers: { 'x-api-key': KEY }, body: JSON.stringify(value) };
    const response = await fetch(`${gateway.adminUrl}/apisix/admin/${path}`, options);
    const text = await response.text();
    if (!response.ok) throw new Error(`PUT ${path}: ${text}`);
  }
  try {
    for (const [path, value] of Object.entries(rules)) await put(path, value);
  } catch (error) {
    await gateway.stop();
    throw error;
  }
  return { ...gateway, put };
}

import { valueAt } from '../../src/json.ts';
import { HeaderList } from '../http/headers.ts';
import type { OutboundClient } from '../outbound/http-client.ts';
import type { SecretValue } from './references.ts';

export interface VaultSettings {
  readonly uri: string;
  readonly prefix: string;
  readonly token: string;
  readonly namespace?: string;
}

const TIMEOUT_MS = 3000;

/** Reads `name/field` from a KV engine. Returns Vault's verdict, and throws when Vault gave none. */
export async function readFromVault(client: OutboundClient, vault: VaultSettings, path: string): Promise<SecretValue> {
  const segments = path.split('/');
  const field = segments.pop() ?? '';
  if (segments.length === 0 || segments.includes('..')) return { problem: 'a reference must end in NAME/FIELD' };
  const secretPath = [...vault.prefix.split('/'), ...segments].filter(Boolean).map(encodeURIComponent).join('/');
  const base = (vault.uri.includes('://') ? vault.uri : `http://${vault.uri}`).replace(/\/$/, '');
  const { status, body } = await client.request({
    url: new URL(`${base}/v1/${secretPath}`),
    headers: HeaderList.from({
      'x-vault-token': vault.token,
      ...(vault.namespace && { 'x-vault-namespace': vault.namespace }),
    }),
    timeoutMs: TIMEOUT_MS,
  });
  if (status === 403) return { problem: `Vault refused the token for ${secretPath}` };
  if (status === 404) return { problem: `Vault has no secret ${secretPath}` };
  if (status !== 200) throw new Error(`Vault answered ${status}`);

  const data = dataOf(body.toString());
  // Version 2 of the engine, reached with a prefix that ends in /data, nests the fields once more.
  const value = valueAt(data, valueAt(data, ['metadata', 'version']) === undefined ? [field] : ['data', field]);
  const isUsable = (typeof value === 'string' && value !== '') || typeof value === 'number';
  return isUsable ? { value: String(value) } : { problem: `Vault's secret ${secretPath} has no field ${field}` };
}

function dataOf(text: string): unknown {
  try {
    return valueAt(JSON.parse(text), ['data']);
  } catch {
    throw new Error("Vault's answer is not JSON");
  }
}

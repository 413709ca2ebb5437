import { tryParseJson, valueAt } from '../../../src/json.ts';
import { HeaderList } from '../../http/headers.ts';
import type { OutboundClient } from '../../outbound/http-client.ts';
import type { SecretReading } from '../provider.ts';

export interface VaultSettings {
  readonly uri: string;
  readonly prefix: string;
  readonly token: string;
  readonly namespace?: string;
}

export interface VaultAnswer {
  readonly status: number;
  readonly json: unknown;
  /** What Vault says in words, in single lines and without the token. */
  readonly warnings: readonly string[];
  readonly errors: readonly string[];
}

interface VaultReading extends SecretReading {
  /** Vault did not take the token for this path. */
  readonly wasRefused?: boolean;
}

const TIMEOUT_MS = 3000;
const MAX_REMARKS = 5;
const MAX_REMARK_LENGTH = 500;
/** A shorter token, as of a Vault in dev mode, would be found in any sentence. */
const SHORTEST_MASKED = 4;

export async function callVault(
  client: OutboundClient,
  { uri, token, namespace }: VaultSettings,
  method: 'GET' | 'POST',
  path: string,
): Promise<VaultAnswer> {
  const base = (uri.includes('://') ? uri : `http://${uri}`).replace(/\/$/, '');
  const { status, body } = await client.request({
    url: new URL(`${base}/v1/${path}`),
    method,
    headers: HeaderList.from({ 'x-vault-token': token, ...(namespace && { 'x-vault-namespace': namespace }) }),
    timeoutMs: TIMEOUT_MS,
  });
  const json = tryParseJson(body.toString());
  if (status === 200 && json === undefined) throw new Error("Vault's answer is not JSON");
  const remarks = (field: string): string[] =>
    [valueAt(json, [field])]
      .flat()
      .filter((text) => typeof text === 'string')
      .slice(0, MAX_REMARKS)
      .map((text) => (token.length < SHORTEST_MASKED ? text : text.replaceAll(token, '********')))
      .map((text) => text.replace(/\s+/g, ' ').trim().slice(0, MAX_REMARK_LENGTH));
  return { status, json, warnings: remarks('warnings'), errors: remarks('errors') };
}

export function unexpected({ status, errors }: VaultAnswer): Error {
  return new Error([`Vault answered ${status}`, ...errors].join(': '));
}

/** Reads `name/field` from a KV engine. Returns Vault's verdict, and throws when Vault gave none. */
export async function readFromVault(client: OutboundClient, vault: VaultSettings, path: string): Promise<VaultReading> {
  const segments = path.split('/');
  const field = segments.pop() ?? '';
  if (segments.length === 0 || segments.includes('..'))
    return { value: { problem: 'a reference must end in NAME/FIELD' } };
  const secretPath = [...vault.prefix.split('/'), ...segments].filter(Boolean).map(encodeURIComponent).join('/');
  const answer = await callVault(client, vault, 'GET', secretPath);
  const { status, json, warnings } = answer;
  const failing = (problem: string): SecretReading => ({
    value: { problem: warnings.length > 0 ? `${problem} (Vault warns: ${warnings.join(' ')})` : problem },
    warnings,
  });
  if (status === 403) return { ...failing(`Vault refused the token for ${secretPath}`), wasRefused: true };
  if (status === 404) return failing(`Vault has no secret ${secretPath}`);
  if (status !== 200) throw unexpected(answer);

  const data = valueAt(json, ['data']);
  // Version 2 of the engine, reached with a prefix that ends in /data, nests the fields once more.
  const value = valueAt(data, valueAt(data, ['metadata', 'version']) === undefined ? [field] : ['data', field]);
  const isUsable = (typeof value === 'string' && value !== '') || typeof value === 'number';
  return isUsable
    ? { value: { value: String(value) }, warnings }
    : failing(`Vault's secret ${secretPath} has no field ${field}`);
}

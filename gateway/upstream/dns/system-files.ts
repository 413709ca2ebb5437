import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';

async function linesOf(file: string): Promise<string[][]> {
  const text = await readFile(file, 'utf8').catch(() => '');
  return text.split('\n').map((line) => line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/));
}

/** A name's addresses in a hosts file: its IPv4 ones, or else its IPv6 ones. */
export async function fromHostsFile(file: string, name: string): Promise<string[]> {
  const lines = await linesOf(file);
  const addresses = lines.flatMap(([address = '', ...names]) => (names.includes(name) ? [address] : []));
  const ofFamily = (family: number): string[] => [...new Set(addresses.filter((address) => isIP(address) === family))];
  return ofFamily(4).length > 0 ? ofFamily(4) : ofFamily(6);
}

/** The names to ask for, in order, by the `search` and `ndots` of a resolv.conf. */
export async function searchOrder(file: string, name: string): Promise<string[]> {
  if (name.endsWith('.')) return [name];
  const lines = await linesOf(file);
  const domains = lines.findLast(([keyword]) => keyword === 'search' || keyword === 'domain')?.slice(1) ?? [];
  const ndots = Number(
    lines
      .flat()
      .findLast((word) => word.startsWith('ndots:'))
      ?.slice('ndots:'.length) ?? 1,
  );
  const qualified = domains.filter((domain) => domain !== '.').map((domain) => `${name}.${domain}`);
  return name.split('.').length > ndots ? [name, ...qualified] : [...qualified, name];
}

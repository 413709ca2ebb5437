import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import { readKeyFile } from '../../src/local-gateways.ts';
import type { AccessSettings } from './access.ts';

/** Fills each empty admin key with the one that is kept in the data folder, and made on first use. */
export function withStoredKey(access: AccessSettings, dataDir: string): { access: AccessSettings; file?: string } {
  if (!access.keyRequired || access.keys.every(({ key }) => key !== '')) return { access };
  const file = join(dataDir, 'admin.key');
  const stored = readOrCreate(file);
  return { access: { ...access, keys: access.keys.map((key) => ({ ...key, key: key.key || stored })) }, file };
}

function readOrCreate(file: string): string {
  try {
    if (!existsSync(file) || readKeyFile(file) === '') {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      writeFileSync(`${file}.new`, `${randomBytes(24).toString('hex')}\n`, { mode: 0o600, flush: true });
      renameSync(`${file}.new`, file);
    }
    return readKeyFile(file);
  } catch (cause) {
    throw new GwError('KEY_FILE', `Cannot keep the admin key in ${file}: ${describeError(cause)}.`, {
      fix: 'Check the folder, or give a key with --admin-key.',
      cause,
    });
  }
}

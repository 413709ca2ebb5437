import { randomBytes } from 'node:crypto';
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import { readKeyFile } from '../../src/local-gateways.ts';

/** The admin key kept in a data folder, made on first use. */
export function storedAdminKey(dataDir: string): { key: string; file: string } {
  const file = join(dataDir, 'admin.key');
  try {
    if (!existsSync(file) || readKeyFile(file) === '') {
      writeFileSync(`${file}.new`, `${randomBytes(24).toString('hex')}\n`, { mode: 0o600, flush: true });
      renameSync(`${file}.new`, file);
    }
    return { key: readKeyFile(file), file };
  } catch (cause) {
    throw new GwError('KEY_FILE', `Cannot keep the admin key in ${file}: ${describeError(cause)}`, {
      fix: 'Check the folder, or give a key with --admin-key.',
      cause,
    });
  }
}

import { statSync } from 'node:fs';
import { toCurl } from '../../src/client/curl.ts';
import type { Target } from '../../src/client/target.ts';
import type { Call } from '../../src/client/transport.ts';
import { GwError } from '../../src/errors.ts';
import { STDIN } from '../../src/text/file.ts';
import { readFiles } from '../flags/read-files.ts';
import { printNote } from './messages.ts';

const PRIVATE_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----/;

export function printCurl(target: Target, call: Call, showSecrets = false): void {
  const keyFiles = [...readFiles].filter(([text, path]) => PRIVATE_KEY.test(text) && canBeReadAgain(path));
  const command = toCurl(target, call, new Map(showSecrets ? [] : keyFiles));
  if (!showSecrets && process.stdout.isTTY && PRIVATE_KEY.test(command))
    throw new GwError('USAGE', 'That call has a private key in it.', { fix: 'Add --show-secrets to print it.' });
  process.stdout.write(`${command}\n`);
  const isKeyAtHand =
    target.key === undefined || target.keyFile !== undefined || target.key === process.env.GW_ADMIN_KEY;
  if (!isKeyAtHand) printNote('Set GW_ADMIN_KEY to the admin key before you run it.');
}

function canBeReadAgain(path: string): boolean {
  return path !== STDIN && !path.startsWith('/dev/') && statSync(path).isFile();
}

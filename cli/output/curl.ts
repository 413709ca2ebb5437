import { toCurl } from '../../src/client/curl.ts';
import type { Target } from '../../src/client/target.ts';
import type { Call } from '../../src/client/transport.ts';
import { printNote } from './messages.ts';

export function printCurl(target: Target, call: Call): void {
  process.stdout.write(`${toCurl(target, call)}\n`);
  const isKeyAtHand =
    target.key === undefined || target.keyFile !== undefined || target.key === process.env.GW_ADMIN_KEY;
  if (!isKeyAtHand) printNote('Set GW_ADMIN_KEY to the admin key before you run it.');
}

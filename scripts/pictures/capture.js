// npm run pictures: runs the real UI in tmux, and rewrites docs/pictures from what it shows.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { shellWord } from '../../dist/src/text/shell.js';
import { GW } from '../spawn-gateway.js';
import { startTmux } from '../tmux.js';
import { startShop } from './shop.js';
import { THEMES, toSvg } from './svg.js';

const SIZE = { columns: 140, rows: 32 };
/** Long enough to fill the charts. */
const WARM_UP_MS = 105_000;
const FOLDER = new URL('../../docs/pictures/', import.meta.url);

const PICTURES = [
  { name: 'routes', keys: ['1'], shows: 'over service shop' },
  { name: 'overview', keys: ['o'], shows: 'finding' },
  { name: 'console', keys: ['c', 'orders/7', 'Tab', 'apikey: mobile-key', 'Enter'], shows: '200 OK' },
  {
    name: 'review',
    keys: ['Escape', 'n', '/invoices/*', 'Enter', 'Up', 'Right', 'Enter', '/key-auth', 'Enter', 'Enter', 'Enter'],
    shows: 'Ready',
  },
];

const home = mkdtempSync(join(tmpdir(), 'gw-pictures-'));
const shop = await startShop(home);
let terminal;
try {
  const env = { GW_HOME: home, GW_ADMIN_URL: '', GW_ADMIN_KEY: shop.key, NO_COLOR: '' };
  for (const words of [
    ['add', 'shop', '--server', shop.adminUrl],
    ['use', 'shop'],
  ])
    execFileSync(process.execPath, [GW, 'context', ...words], { env: { ...process.env, ...env }, stdio: 'ignore' });
  terminal = await startTmux({ home, env, command: [process.execPath, GW].map(shellWord).join(' '), ...SIZE });
  await sleep(WARM_UP_MS);
  mkdirSync(FOLDER, { recursive: true });
  for (const { name, keys, shows } of PICTURES) {
    await terminal.press(...keys);
    await sleep(1000);
    const plain = await terminal.screen();
    if (!plain.includes(shows)) throw new Error(`The picture ${name} lacks "${shows}":\n${plain}`);
    writeFileSync(new URL(`${name}.svg`, FOLDER), toSvg(await terminal.screen('-e'), SIZE, THEMES.dark));
  }
} finally {
  await Promise.all([terminal?.stop(), shop.stop()]);
  rmSync(home, { recursive: true });
}

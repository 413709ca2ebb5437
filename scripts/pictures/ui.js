import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { shellWord } from '../../dist/src/text/shell.js';
import { GW } from '../spawn-gateway.js';
import { startTmux } from '../tmux.js';
import { savePicture } from './picture.js';
import { startShop } from './shop.js';

const size = { columns: 140, rows: 32 };
/** Long enough to fill the charts. */
const WARM_UP_MS = 105_000;

const PICTURES = [
  { name: 'routes', rows: 26, keys: ['1', '!'], shows: 'connection refused' },
  { name: 'failures', rows: 20, keys: ['F'], shows: 'Nothing listens' },
  { name: 'overview', keys: ['o'], shows: 'finding' },
  { name: 'console', keys: ['c', 'orders/7', 'Tab', 'apikey: mobile-key', 'Enter'], shows: 'first byte' },
  { name: 'form', rows: 18, keys: ['Escape', 'p', '/limit-count', 'Enter', '100', 'Tab', '60'], shows: 'more fields' },
  {
    name: 'review',
    rows: 18,
    keys: [
      'Escape',
      'Escape',
      'Escape',
      'Escape',
      '1',
      'n',
      '/invoices/*',
      'Enter',
      'Up',
      'Right',
      'Enter',
      '/key-auth',
      'Enter',
      'Enter',
      'Enter',
    ],
    shows: 'Ready',
  },
];

export async function captureUi(home) {
  const shop = await startShop(home);
  let terminal;
  try {
    const env = { GW_HOME: home, GW_ADMIN_URL: '', GW_ADMIN_KEY: shop.key, NO_COLOR: '' };
    for (const words of [
      ['add', 'shop', '--server', shop.adminUrl],
      ['use', 'shop'],
    ])
      execFileSync(process.execPath, [GW, 'context', ...words], { env: { ...process.env, ...env }, stdio: 'ignore' });
    terminal = await startTmux({ home, env, command: [process.execPath, GW].map(shellWord).join(' '), ...size });
    await sleep(WARM_UP_MS);
    for (const { name, keys, shows, rows = size.rows } of PICTURES) {
      await terminal.tmux('resize-window', '-y', String(rows));
      await terminal.press(...keys);
      await savePicture(terminal, { name, shows, size: { ...size, rows } });
    }
  } finally {
    await Promise.all([terminal?.stop(), shop.stop()]);
  }
}

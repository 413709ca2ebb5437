import { execFileSync } from 'node:child_process';
import { shellWord } from '../../dist/src/text/shell.js';
import { GW } from '../spawn-gateway.js';
import { startTmux } from '../tmux.js';
import { savePicture } from './picture.js';

const size = { columns: 140, rows: 20 };
/** It forgets the status of a refusal. */
const WRONG_ANSWER = 'gw plugin enable limit-count --route 1 --set count=1 --set time_window=60';

export async function captureWorkshop(home) {
  const env = { GW_HOME: home, NO_COLOR: '' };
  const workshop = (words, input) =>
    execFileSync(process.execPath, [GW, 'workshop', ...words], { env: { ...process.env, ...env }, input });
  let terminal;
  try {
    workshop(['start', 'limit-count']);
    workshop(['shell'], WRONG_ANSWER);
    const command = [process.execPath, GW, 'workshop'].map(shellWord).join(' ');
    terminal = await startTmux({ home, env, command, ...size });
    await savePicture(terminal, { name: 'workshop', shows: '503', size });
  } finally {
    await terminal?.stop();
    workshop(['down']);
  }
}

// npm run pictures [ui] [workshop]: runs the real thing in tmux, and rewrites docs/pictures from what it shows.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { captureUi } from './ui.js';
import { captureWorkshop } from './workshop.js';

const SCENES = { ui: captureUi, workshop: captureWorkshop };
const named = process.argv.slice(2);

for (const name of named.length > 0 ? named : Object.keys(SCENES)) {
  if (!Object.hasOwn(SCENES, name)) throw new Error(`${name} is none of ${Object.keys(SCENES).join(', ')}.`);
  const home = mkdtempSync(join(tmpdir(), 'gw-pictures-'));
  try {
    await SCENES[name](home);
  } finally {
    rmSync(home, { recursive: true });
  }
}

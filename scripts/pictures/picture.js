import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { toSvg } from './svg.js';

const FOLDER = new URL('../../docs/pictures/', import.meta.url);
const PATIENCE_S = 20;

/** Saves the terminal's screen, once it `shows` what the picture is about. */
export async function savePicture(terminal, { name, shows, size }) {
  for (let waited = 0; ; waited++) {
    await sleep(1000);
    const plain = await terminal.screen();
    if (plain.includes(shows)) break;
    if (waited === PATIENCE_S) throw new Error(`The picture ${name} lacks "${shows}":\n${plain}`);
  }
  writeFileSync(new URL(`${name}.svg`, FOLDER), toSvg(await terminal.screen('-e'), size));
}

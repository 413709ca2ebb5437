// The UI's screens in this process, against a real gateway, with frames as plain text.
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { App } from '../../tui/app/app.tsx';
import { keyFor } from '../../tui/terminal/keys.ts';
import { Renderer } from '../../tui/terminal/renderer.ts';
import { KEY } from './gateway.ts';

/** It resolves once the UI is online, or shows `waitFor`. */
export async function openUi(
  { adminUrl },
  { width = 120, height = 40, key = KEY, waitFor = /● online/, ...options } = {},
) {
  const size = { width, height };
  const seen = { redraws: 0, copied: [], hasQuit: false, crash: undefined };
  const redraw = () => seen.redraws++;
  const host = {
    ...{ redraw, redrawLater: redraw },
    lend: (work) => work(),
    copy: (text) => seen.copied.push(text),
    quit: () => Object.assign(seen, { hasQuit: true }),
  };
  const app = new App({ target: () => ({ url: adminUrl, key }), ...options }, host);
  const renderer = new Renderer((crash) => Object.assign(seen, { crash }));
  onTestFinished(async () => {
    renderer.close();
    await app.close();
    if (seen.crash) throw seen.crash;
  });
  const frame = () => renderer.frameOf(app.view(size), size.width);
  const screen = () => stripVTControlCharacters(frame());
  const ui = {
    ...{ size, seen, frame, screen },
    /** A name of a key, or in a list some text to type. */
    press(...keys) {
      for (const each of keys) {
        if (Array.isArray(each)) for (const character of each[0]) app.press(keyFor(character));
        else app.press(each.length === 1 || each === 'space' ? keyFor(each === 'space' ? ' ' : each) : { name: each });
      }
      return screen();
    },
    /** Uses the mouse where the text first shows. */
    point(action, text) {
      const rows = screen().split('\n');
      const row = rows.findIndex((line) => line.includes(text));
      if (row < 0) throw new Error(`There is no ${text}:\n${screen()}`);
      app.point({ action, row, column: rows[row].indexOf(text) });
      return screen();
    },
    paste(text) {
      app.press({ name: 'paste', text });
      return screen();
    },
    shows: (text) => expect.poll(screen, { interval: 20 }).toMatch(text),
    /** Moves to a form's field, and types in the place of what it has. */
    fill(label, text) {
      const isThere = () => screen().includes(`› ${label} `) || screen().includes(`› ${label}*`);
      for (let tries = 0; !isThere(); tries++) {
        if (tries > 60) throw new Error(`There is no field ${label}:\n${screen()}`);
        app.press({ name: 'tab' });
      }
      return ui.press('end', 'ctrl-u', [text]);
    },
    /** Agrees to the change under review. */
    async apply() {
      await ui.shows('✓ Ready');
      ui.press('enter');
      await ui.shows(/✓ (Created|Updated|Deleted|Switched|Labelled|Undid|Undone)/);
    },
  };
  await ui.shows(waitFor);
  return ui;
}

/** An object as it is stored, without its timestamps; nothing if there is none. */
export async function stored(gw, path) {
  const response = await fetch(`${gw.adminUrl}/apisix/admin${path}`, { headers: { 'x-api-key': KEY } });
  const { create_time: _, update_time: __, ...value } = (await response.json()).value ?? {};
  return response.ok ? value : undefined;
}

export const NOWHERE = { nodes: { '127.0.0.1:1': 1 } };

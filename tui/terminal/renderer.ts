import { Writable } from 'node:stream';
import { type Instance, render } from 'ink';
import type { ReactNode } from 'react';

/**
 * Has ink lay frames out, and hands them over as text. Writing them is left to `Terminal`: ink repaints the whole
 * screen for a frame as tall as it, and draws nothing while CI is set.
 */
export class Renderer {
  readonly #stream: NodeJS.WriteStream;
  readonly #ink: Instance;
  #frame = '';

  constructor(onCrash: (error: unknown) => void) {
    const write = (frame: string, _: unknown, done: () => void): void => {
      this.#frame = frame;
      done();
    };
    this.#stream = Object.assign(new Writable({ write, decodeStrings: false }), { columns: 80 }) as NodeJS.WriteStream;
    this.#ink = render(null, {
      stdout: this.#stream,
      debug: true,
      patchConsole: false,
      exitOnCtrlC: false,
      isScreenReaderEnabled: false,
    });
    this.#ink.waitUntilExit().catch(onCrash);
  }

  frameOf(tree: ReactNode, width: number): string {
    this.#stream.columns = width;
    this.#ink.rerender(tree);
    return this.#frame;
  }

  close(): void {
    this.#ink.unmount();
  }
}

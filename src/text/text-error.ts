import { GwError } from '../errors.ts';

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Text that cannot be read, and the place where reading stopped. */
export class TextError extends GwError {
  readonly position: Position;

  constructor(message: string, position: Position, fix?: string) {
    super('BAD_TEXT', message, { fix });
    this.position = position;
  }
}

/** `start` is where the text itself starts, if it goes on from another. */
export function positionAt(text: string, offset: number, start: Position = { line: 1, column: 1 }): Position {
  const before = text.slice(0, offset);
  let { line } = start;
  for (let at = before.indexOf('\n'); at >= 0; at = before.indexOf('\n', at + 1)) line++;
  return {
    line,
    column: line === start.line ? start.column + before.length : before.length - before.lastIndexOf('\n'),
  };
}

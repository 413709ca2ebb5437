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

export function positionAt(text: string, offset: number): Position {
  const lines = text.slice(0, offset).split('\n');
  return { line: lines.length, column: (lines.at(-1) ?? '').length + 1 };
}

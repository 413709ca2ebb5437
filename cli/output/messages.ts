// Everything that is not data goes to stderr.
import { Chalk, type ChalkInstance } from 'chalk';
import { takesColours } from '../../src/text/colours.ts';
import { printable } from '../../src/text/printable.ts';

export function colours(stream: NodeJS.WriteStream): ChalkInstance {
  return new Chalk({ level: takesColours(stream) ? 1 : 0 });
}

export function printNote(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}

export function printWarning(message: string): void {
  process.stderr.write(`${colours(process.stderr).yellow('warning:')} ${printable(message)}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`${colours(process.stderr).red('error:')} ${printable(message)}\n`);
}

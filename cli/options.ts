// The pieces that commands are declared with.
import { InvalidArgumentError, Option } from 'commander';

export type Format = 'table' | 'json' | 'yaml';

export function formatOption(fallback?: Format, ...more: string[]): Option {
  return new Option('-o, --output <format>', 'how to print it')
    .choices(['table', 'json', 'yaml', ...more])
    .default(fallback);
}

export function examples(...commands: string[]): string {
  return `\n${commands.length > 1 ? 'Examples' : 'Example'}:\n${commands.map((command) => `  ${command}`).join('\n')}`;
}

/** Makes a flag repeatable. */
export function repeated<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function parseInteger(text: string): number {
  if (!/^-?\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

export function parseId(text: string): string {
  if (!/^(?!\.\.?$)[\w.-]+$/.test(text))
    throw new InvalidArgumentError('An id has letters, digits, "-", "_" and ".", and is not just . or ..');
  return text;
}

/** Splits `NAME=VALUE` at its first equals sign. */
export function splitAssignment(text: string): [name: string, value: string | undefined] {
  const [name = '', value] = text.split(/=(.*)/s);
  return [name, value];
}

// The pieces that commands are declared with.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { describeError } from '../src/errors.ts';
import { readNode, type WrittenNode } from '../src/resources/node-text.ts';
import { isId } from '../src/resources/schemas/common.ts';

export type Format = 'table' | 'json' | 'yaml';

export function formatOption(fallback?: Format, ...more: string[]): Option {
  return new Option('-o, --output <format>', 'how to print it')
    .choices(['table', 'json', 'yaml', ...more])
    .default(fallback);
}

export function rulesFormatOption(): Option {
  return new Option('-o, --output <format>', 'how to print it').choices(['yaml', 'json']).default('yaml');
}

/** For a command that makes a gateway's checks with none running. */
export function withOfflineOptions(
  command: Command,
  aboutConfig = "the gateway's config.yaml, for its plugins and its router",
): Command {
  return command
    .option('-c, --config <file>', aboutConfig)
    .option('--plugin <file>', 'a plugin of your own, as for gw serve; repeatable', repeated(String));
}

/** For a command that needs no gateway. */
export function withoutGlobalOptions(command: Command): Command {
  return command.configureHelp({ showGlobalOptions: false });
}

export function selectorOption(description: string): Option {
  return new Option('-l, --selector <labels>', `${description}, such as env=prod, env!=prod or env`).argParser(
    repeated(String),
  );
}

export function showSecretsOption(): Option {
  return new Option('--show-secrets', 'do not mask keys and passwords');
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

export function parseList(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

export function parseId(text: string): string {
  if (!isId(text))
    throw new InvalidArgumentError('An id has letters, digits, "-", "_" and ".", and is not just . or ..');
  return text;
}

export function parseNode(text: string): WrittenNode {
  try {
    return readNode(text);
  } catch (error) {
    throw new InvalidArgumentError(describeError(error));
  }
}

/** Splits `NAME=VALUE` at its first equals sign. */
export function splitAssignment(text: string): [name: string, value: string | undefined] {
  const [name = '', value] = text.split(/=(.*)/s);
  return [name, value];
}

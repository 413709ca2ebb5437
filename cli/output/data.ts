import { printable } from '../../src/text/printable.ts';

export async function printData(format: 'json' | 'yaml', value: unknown): Promise<void> {
  if (format === 'yaml') process.stdout.write((await import('../../src/text/write-yaml.ts')).toYaml(value));
  // JSON reads the escapes of `printable` back as the characters that they stand for.
  else process.stdout.write(`${JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')}\n`);
}

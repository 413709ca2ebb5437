import { printableJson } from '../../src/text/printable.ts';

export async function printData(format: 'json' | 'yaml', value: unknown): Promise<void> {
  const write = format === 'yaml' ? (await import('../../src/text/write-yaml.ts')).toYaml : printableJson;
  process.stdout.write(write(value));
}

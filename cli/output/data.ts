import { printable } from '../../src/text/printable.ts';

export async function printData(format: 'json' | 'yaml', value: unknown): Promise<void> {
  const text = format === 'json' ? JSON.stringify(value, null, 2) : await toYaml(value);
  // In double quotes, both formats read the escapes of `printable` back as the characters that they stand for.
  process.stdout.write(`${text.split('\n').map(printable).join('\n')}\n`);
}

async function toYaml(value: unknown): Promise<string> {
  const { Document, visit } = await import('yaml');
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_key, node) {
      const text = typeof node.value === 'string' ? node.value.replaceAll('\n', '') : '';
      if (printable(text) !== text) node.type = 'QUOTE_DOUBLE';
    },
  });
  return document.toString({ lineWidth: 0 }).slice(0, -1);
}

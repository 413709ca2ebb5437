import { Document, visit } from 'yaml';
import { printable } from './printable.ts';

/** YAML that is safe to print, and that YAML 1.1, as APISIX reads it, takes for the same value. */
export function toYaml(value: unknown): string {
  const document = new Document(value, { aliasDuplicateObjects: false, compat: 'yaml-1.1' });
  visit(document, {
    Scalar(_key, node) {
      const text = typeof node.value === 'string' ? node.value.replaceAll('\n', '') : '';
      // Without quotes, `parseYaml` would take typographic quotes and no-break spaces for slips.
      if (printable(text) !== text || /^[“‘„”]|\u00a0/.test(text)) node.type = 'QUOTE_DOUBLE';
    },
  });
  // In double quotes, the escapes of `printable` read back as the characters that they stand for.
  return document.toString({ lineWidth: 0 }).split('\n').map(printable).join('\n');
}

import { oneOrMany } from '../../../src/grouping.ts';
import { type HeaderList, HeaderName } from '../../http/headers.ts';
import { asList, asText, type LuaTable, type LuaValue } from '../values.ts';

const MAX_VALUE_BYTES = 64 * 1024;

export function headerTable(headers: HeaderList): LuaTable {
  return oneOrMany(headers.entries().map(([name, value]) => [name.toLowerCase(), value]));
}

/** `values` is one or a list. Setting none removes the header. Returns the name as it was read. */
export function writeHeader(headers: HeaderList, name: LuaValue, values: LuaValue, mode: 'set' | 'add'): HeaderName {
  const header = new HeaderName(asText(name, "a header's name"));
  const texts = asList(values).map((value) =>
    typeof value === 'boolean' ? String(value) : asText(value, `the header ${header.key}`),
  );
  if (texts.some(({ length }) => length > MAX_VALUE_BYTES))
    throw new Error(`the header ${header.key} is over ${MAX_VALUE_BYTES} bytes`);
  if (mode === 'set') headers.remove(header.key);
  for (const text of texts) if (text !== '') headers.append(header.with(text));
  return header;
}

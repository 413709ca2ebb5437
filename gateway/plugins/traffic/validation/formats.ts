import { fullFormats } from 'ajv-formats/dist/formats.js';

export type Formats = Readonly<Record<string, (text: string) => boolean>>;

type Test = RegExp | ((value: never) => boolean);
type Format = true | Test | { readonly type?: string; readonly validate: Test };

const FORMATS = {
  ...(fullFormats as Record<string, Format>),
  // The library's own pass any text with one empty line, and any integer.
  byte: (text: string) => text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text),
  int64: { type: 'number', validate: (value: number) => Number.isInteger(value) && Math.abs(value) <= 2 ** 63 },
};

/** Nothing for a format that asserts nothing. A format is of strings or of numbers, and passes the other. */
export function formatTest(name: string, more: Formats): ((value: unknown) => boolean) | undefined {
  const format = new Map<string, Format>(Object.entries({ ...FORMATS, ...more })).get(name);
  if (format === undefined || format === true) return undefined;
  const { type = 'string', validate } = 'validate' in format ? format : { validate: format };
  return (value) =>
    typeof value !== type || (validate instanceof RegExp ? validate.test(value as string) : validate(value as never));
}

// `log_format`: an object whose strings may have variables.
import { isObject, type JsonObject } from '../../../../src/json.ts';
import type { Variable } from '../../../sdk/variables.ts';
import { compileTemplate, fromBytes } from '../../api.ts';

export type Format<Context> = (context: Context) => JsonObject;

/** Gives nothing for an empty format. A field that is just one of the `numeric` variables comes out as a number. */
export function compileFormat<Context>(
  format: object | undefined,
  variable: (name: string) => Variable<Context>,
  numeric: readonly string[],
): Format<Context> | undefined {
  function compileFields(object: object): Format<Context> {
    const fields = Object.entries(object).map(([name, value]) => [name, compileValue(value)] as const);
    return (context) => Object.fromEntries(fields.map(([name, render]) => [name, render(context)]));
  }

  function compileValue(written: unknown): (context: Context) => unknown {
    if (isObject(written)) return compileFields(written);
    if (Array.isArray(written)) {
      const items = written.map(compileValue);
      return (context) => items.map((render) => render(context));
    }
    if (typeof written !== 'string') return () => written;
    const template = compileTemplate(written, variable);
    const [only] = template.parts;
    if (template.parts.length !== 1 || typeof only !== 'object')
      return (context) => fromBytes(template.render(context));
    const convert = numeric.includes(only.name) ? Number : fromBytes;
    return (context) => {
      const value = only.read(context);
      return value === undefined ? undefined : convert(value);
    };
  }

  return format && Object.keys(format).length > 0 ? compileFields(format) : undefined;
}

import { describeError, GwError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { splitAssignment } from '../options.ts';

/** Reads `--plugin NAME` and `--plugin NAME=JSON` flags into a `plugins` object. */
export async function parsePlugins(flags: readonly string[]): Promise<JsonObject> {
  const { parseJson } = await import('../../src/text/json.ts');
  const plugins = new Map<string, unknown>();
  for (const [name, json = '{}'] of flags.map(splitAssignment)) {
    if (plugins.has(name)) throw new GwError('USAGE', `--plugin ${name} is given twice.`, { fix: 'Merge the two.' });
    try {
      plugins.set(name, parseJson(json));
    } catch (cause) {
      throw new GwError('USAGE', `The settings of --plugin ${name} are not JSON: ${describeError(cause)}`, {
        fix: `Quote the whole, as in --plugin '${name}={"field":1}'.`,
        cause,
      });
    }
  }
  return Object.fromEntries(plugins);
}

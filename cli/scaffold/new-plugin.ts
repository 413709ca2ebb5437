import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import { inPackage } from '../../src/package-root.ts';
import { pluginFiles } from './plugin-files.ts';

/** Writes the folder `name`, and returns the plugin's file in it. */
export function newPlugin(name: string, language: 'ts' | 'lua'): string {
  if (!/^[a-z][a-z0-9_-]{0,63}$/.test(name)) {
    throw new GwError('USAGE', `${JSON.stringify(name)} cannot be a plugin's name.`, {
      fix: 'Use lower-case letters, digits and dashes, as in my-auth.',
    });
  }
  try {
    mkdirSync(name);
    for (const [file, text] of pluginFiles(name, language)) writeFileSync(join(name, file), text);
    // As `npm link` would: the test and the editor then find this gw with nothing to install.
    mkdirSync(join(name, 'node_modules'));
    symlinkSync(inPackage(), join(name, 'node_modules', 'gw'), 'junction');
  } catch (cause) {
    if (errorCode(cause) === 'EEXIST')
      throw new GwError('EXISTS', `${name} already exists here.`, { fix: 'Choose another name, or move it away.' });
    throw new GwError('BAD_FILE', `Cannot write ${name}: ${describeError(cause)}.`, { cause });
  }
  return join(name, `${name}.${language}`);
}

// What stands for src/schema/precompiled.ts in the bundle. Compiling a route's schema would be a fifth of a start.
import { _, Ajv } from 'ajv';
import standaloneCode from 'ajv/dist/standalone/index.js';
import { isIpRange } from '../dist/src/ip.js';
import { kindNames, kinds } from '../dist/src/resources/kinds.js';
import { STRICTNESS } from '../dist/src/schema/validate.js';

export function precompiledModule() {
  const ajv = new Ajv({
    ...STRICTNESS,
    formats: { 'ip-range': isIpRange },
    messages: false,
    code: { source: true, esm: true, formats: _`({ 'ip-range': isIpRange })` },
  });
  for (const kind of kindNames) ajv.addSchema({ ...kinds[kind].schema }, kind);
  return `import { isIpRange } from '../ip.ts';
import { kinds } from '../resources/kinds.ts';
${standaloneCode(ajv, Object.fromEntries(kindNames.map((kind) => [`${kind}Fits`, kind])))}
export const precompiled = new Map([${kindNames.map((kind) => `[kinds.${kind}.schema, ${kind}Fits]`)}]);`;
}

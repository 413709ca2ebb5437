import { decodeText } from '../../../src/text/decode.ts';
import { TextError } from '../../../src/text/text-error.ts';
import { parseYaml } from '../../../src/text/yaml.ts';
import type { Task } from '../../base/threads/task.ts';

/** YAML cannot be parsed in slices, and JSON can. */
export const yamlToJsonTask: Task<undefined, { bytes: Buffer } | { mistake: string }> = {
  name: 'reading the YAML',
  run(_, bytes) {
    try {
      return { bytes: Buffer.from(JSON.stringify(parseYaml(decodeText(bytes)).value ?? null)) };
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      const { line, column } = error.position;
      return { mistake: `at line ${line}, column ${column}: ${[error.message, error.fix].filter(Boolean).join(' ')}` };
    }
  },
};

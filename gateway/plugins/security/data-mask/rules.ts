import { compileRegex, compileReplacement, inField, invalid, toBytes, type WithDefaults } from '../../api.ts';

export const ruleSchema = {
  type: 'object',
  required: ['type', 'name', 'action'],
  properties: {
    type: { type: 'string', enum: ['query', 'header', 'body'], description: 'Where the field is.' },
    body_format: { type: 'string', enum: ['json', 'urlencoded'], description: 'Required for the type `body`.' },
    name: { type: 'string', minLength: 1, description: "The field's name. For a JSON body, a JSONPath." },
    action: { type: 'string', enum: ['remove', 'replace', 'regex'], description: 'What to do with the field.' },
    regex: { type: 'string', description: 'For `regex`: the pattern whose first match is replaced.' },
    value: {
      type: 'string',
      description:
        'For `replace` and `regex`: what to put there. With `regex`, `$1` is a group and `$$` a dollar sign.',
    },
  },
} as const;

export type RuleConf = WithDefaults<typeof ruleSchema>;

export interface Rule {
  readonly name: string;
  /** From bytes to bytes. Absent for a rule that removes. */
  readonly change: ((value: string) => string) | undefined;
}

export function compileRule({ name, action, regex, value }: RuleConf): Rule {
  if (action === 'remove') return { name, change: undefined };
  if (value === undefined) throw invalid(['value'], `is required for the action \`${action}\``);
  const bytes = toBytes(value);
  if (action === 'replace') return { name, change: () => bytes };
  if (regex === undefined) throw invalid(['regex'], 'is required for the action `regex`');
  const pattern = inField(['regex'], () => compileRegex(regex));
  const replacement = inField(['value'], () => compileReplacement(bytes));
  return { name, change: (real) => pattern.replace(real, replacement, 'once') };
}

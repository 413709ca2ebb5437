import { valueAt } from '../../../../src/json.ts';
import { definePlugin, inField, invalid, type Reply, type WithDefaults } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { nonEmptyText, replyStatus } from '../../field-schemas.ts';
import { compileClaim, fromAnyFormat, fromJsonText, fromList, fromSegments, type LabelParser } from './label-values.ts';

const labels = (description: string) =>
  ({
    type: 'object',
    minProperties: 1,
    additionalProperties: { type: 'array', items: { type: 'string' }, minItems: 1 },
    description,
  }) as const;

const schema = {
  type: 'object',
  properties: {
    allow_labels: labels('Values by label. A caller with any one of them is admitted, and all others are refused.'),
    deny_labels: labels('Values by label. A caller with any one of them is refused, whatever `allow_labels` says.'),
    rejected_code: { ...replyStatus, default: 403, description: 'The status of a refusal.' },
    rejected_msg: { type: 'string', description: 'The `message` of a refusal.' },
    external_user_label_field: {
      ...nonEmptyText(
        "The claim that is an external user's label: a name, a dotted path, or a JSONPath such as `$..groups`, of which every match counts.",
      ),
      default: 'groups',
    },
    external_user_label_field_key: nonEmptyText(
      'The name that `allow_labels` and `deny_labels` use for that claim. By default it is the value of ' +
        '`external_user_label_field`.',
    ),
    external_user_label_field_parser: {
      type: 'string',
      enum: ['segmented_text', 'json', 'table'],
      description:
        "The claim's format: text with separators, a JSON list in a string, or a list. Without this, the format is " +
        'detected from the value.',
    },
    external_user_label_field_separator: nonEmptyText(
      'A regular expression for the separator. `segmented_text` needs it.',
    ),
  },
  allOf: [onlyWhile('external_user_label_field_parser', ['segmented_text'], ['external_user_label_field_separator'])],
  anyOf: [{ required: ['allow_labels'] }, { required: ['deny_labels'] }],
} as const;

/** A label's values, or nothing if they cannot be read. */
type Labels = (name: string) => readonly string[] | undefined;

const UNIDENTIFIED: Reply = { status: 401, body: { message: 'Missing authentication.' } };

export const acl = definePlugin({
  name: 'acl',
  priority: 2410,
  category: 'security',
  description:
    "Admits or refuses a caller by its labels. For a consumer, these are the consumer's labels. For an " +
    'external user, whom a plugin such as `openid-connect` has identified, one claim serves as the label. A ' +
    'label may hold several values, as `a,b` or as `["a","b"]`. A request with neither a consumer nor an ' +
    'external user gets 401. A caller is also refused if `deny_labels` names one of its labels and that ' +
    "label's value cannot be read.",
  example: { allow_labels: { team: ['platform', 'security'] }, deny_labels: { role: ['guest'] } },
  dryRun: 'run',
  schema,

  compile(conf, setup) {
    const { external_user_label_field: field, external_user_label_field_key: key = field } = conf;
    const findClaim = inField(['external_user_label_field'], () => compileClaim(field));
    const parseClaim = compileParser(conf);
    if (conf.external_user_label_field_separator && conf.external_user_label_field_parser !== 'segmented_text')
      setup.warn(['external_user_label_field_separator'], 'has no effect unless the parser is `segmented_text`');
    const allowed = conf.allow_labels && Object.entries(conf.allow_labels);
    const denied = Object.entries(conf.deny_labels ?? {});
    const forbidden: Reply = {
      status: conf.rejected_code,
      body: { message: conf.rejected_msg ?? 'The consumer is forbidden.' },
    };

    const judge = (valuesOf: Labels): Reply | undefined => {
      const has = ([name, listed]: [string, string[]]) => valuesOf(name)?.some((value) => listed.includes(value));
      if (denied.some((label) => has(label) ?? true)) return forbidden;
      return allowed && !allowed.some(has) ? forbidden : undefined;
    };
    return {
      access(context) {
        const { consumer } = context;
        if (consumer) return judge((name) => valuesIn([valueAt(consumer.labels, [name])], fromAnyFormat));
        const user = context.locals.get('external_user');
        if (user) return judge((name) => (name === key ? valuesIn(findClaim(user), parseClaim) : []));
        if (!context.openQuestions?.size) return UNIDENTIFIED;
        context.openQuestions.add("acl goes by the caller's labels, if a plugin that was not run identifies one");
        return undefined;
      },
    };
  },
});

function compileParser(conf: WithDefaults<typeof schema>): LabelParser {
  const { external_user_label_field_parser: parser, external_user_label_field_separator: separator } = conf;
  if (parser === undefined) return fromAnyFormat;
  if (parser !== 'segmented_text') return parser === 'json' ? fromJsonText : fromList;
  const path = ['external_user_label_field_separator'];
  if (separator === undefined) throw invalid(path, 'is required with the parser `segmented_text`');
  return inField(path, () => fromSegments(separator));
}

function valuesIn(found: readonly unknown[], parse: LabelParser): string[] | undefined {
  const lists = found.filter((value) => value !== undefined && value !== null).map(parse);
  return lists.every((list) => list !== undefined) ? lists.flat() : undefined;
}

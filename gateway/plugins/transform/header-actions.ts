import {
  type Captures,
  type Field,
  HeaderName,
  inField,
  invalid,
  type PluginSetup,
  type RequestContext,
} from '../api.ts';
import { headerName } from '../field-schemas.ts';

const values = {
  type: ['string', 'number', 'array'],
  items: { type: ['string', 'number'] },
  minItems: 1,
} as const;
const byName = (description: string) =>
  ({ type: 'object', propertyNames: headerName, additionalProperties: values, description }) as const;

export const headerActionsSchema = {
  type: 'object',
  minProperties: 1,
  properties: {
    add: byName('Headers to add, keeping those of the same name, unless HTTP allows only one. A list adds several.'),
    remove: { type: 'array', items: headerName, description: 'Headers to remove.' },
    set: byName('Headers to set, replacing those of the same name. An empty value removes the header.'),
  },
  propertyNames: headerName,
  additionalProperties: values,
} as const;

/** HTTP allows only one of each, so adding one replaces it. */
// biome-ignore format: one line reads better
const SINGLE_VALUED = new Set(['authorization', 'content-type', 'if-modified-since', 'if-range', 'if-unmodified-since', 'range', 'referer', 'user-agent']);

type Values = string | number | readonly (string | number)[];
type ByName = Readonly<Record<string, Values>>;
interface Actions {
  readonly add?: ByName;
  readonly remove?: readonly string[];
  readonly set?: ByName;
}
type FieldMaker = (context: RequestContext, captures: Captures | undefined) => Field;
export type HeaderEditor = (headers: RequestContext['headers'], context: RequestContext, captures?: Captures) => void;

/** Compiles `add`, `set` and `remove`, which run in that order. Any other key is a header to set. */
export function compileHeaderActions(conf: object, setup: PluginSetup): HeaderEditor {
  const { add = {}, remove = [], set = {}, ...direct } = conf as Actions;
  const additions = inField(['add'], () => compileFields(add, setup));
  const replacements = [...inField(['set'], () => compileFields(set, setup)), ...compileFields(direct, setup)];
  const replacedKeys = [...Object.keys(set), ...Object.keys(direct)].map((header) => header.toLowerCase());
  const removals = remove.map((header) => header.toLowerCase());

  return (headers, context, captures) => {
    // Values are read first, so that `$http_…` means what came in, whatever is changed around it.
    const added = additions.map((make) => make(context, captures));
    const replaced = replacements.map((make) => make(context, captures));
    for (const field of added) {
      // nginx sends an empty header to the upstream, but not to the client.
      if (field.value === '' && headers !== context.headers) continue;
      if (SINGLE_VALUED.has(field.key)) headers.set(field);
      else headers.append(field);
    }
    for (const key of replacedKeys) headers.remove(key);
    for (const field of replaced) if (field.value !== '') headers.append(field);
    for (const key of removals) headers.remove(key);
  };
}

function compileFields(headers: ByName, setup: PluginSetup): FieldMaker[] {
  return Object.entries(headers).flatMap(([header, given]) => {
    const name = new HeaderName(header);
    return [given].flat().map((value): FieldMaker => {
      if (/[\x00-\x08\x0a-\x1f\x7f]/.test(String(value))) {
        throw invalid([header], 'must not contain line breaks or other control characters');
      }
      const template = setup.template(String(value));
      const constant = template.constant === undefined ? undefined : name.with(template.constant);
      return (context, captures) => constant ?? name.with(template.render(context, captures));
    });
  });
}

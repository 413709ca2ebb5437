import { definePlugin, HeaderName, invalid } from '../../api.ts';
import { nonEmptyTexts } from '../../field-schemas.ts';
import { addVary } from '../../vary.ts';
import { listRule, type OriginRule, originsSchema, patternRule } from './origins.ts';

const ALLOW_ORIGIN = new HeaderName('Access-Control-Allow-Origin');
const ALLOW_HEADERS = new HeaderName('Access-Control-Allow-Headers');
const TIMING = new HeaderName('Timing-Allow-Origin');

const ALL_METHODS = 'GET,POST,PUT,DELETE,PATCH,HEAD,OPTIONS,CONNECT,TRACE';
const WILDCARD_FIELDS = [
  'allow_origins',
  'allow_methods',
  'allow_headers',
  'expose_headers',
  'timing_allow_origins',
] as const;
/** Under this key, the Origin as it came, since a later plugin may rewrite it. Its presence says that `cors` ran. */
export const SENT_ORIGIN = Symbol('origin');

export const cors = definePlugin({
  name: 'cors',
  priority: 4000,
  category: 'security',
  description:
    "Adds the CORS headers that let web pages of other origins read the responses, including the gateway's " +
    'refusals. It answers every OPTIONS request itself. Separate the values of a list with commas. `*` allows ' +
    'any value, but cannot be used with `allow_credential`. `**` allows any value even with ' +
    "`allow_credential`, which lets any site act in a logged-in user's name.",
  example: { allow_origins: 'https://shop.example' },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      allow_origins: { ...originsSchema, default: '*', description: 'The origins that are allowed.' },
      allow_origins_by_regex: nonEmptyTexts(
        'Regular expressions for those origins, used instead of the list. Anchor these with `^` and `$`.',
      ),
      allow_origins_by_metadata: nonEmptyTexts(
        "Names of lists of origins in the plugin's metadata, which are allowed too. When this is set, " +
          '`allow_origins: *` allows nothing by itself.',
      ),
      allow_methods: { type: 'string', default: '*', description: 'The methods that they may use.' },
      allow_headers: { type: 'string', default: '*', description: 'The headers that they may send.' },
      expose_headers: { type: 'string', description: 'The headers that they may read.' },
      allow_credential: { type: 'boolean', default: false, description: 'Whether they may send cookies and the like.' },
      max_age: {
        type: 'integer',
        default: 5,
        description: 'Seconds for which a browser may keep a preflight; -1 for none.',
      },
      timing_allow_origins: { ...originsSchema, description: 'The origins that may read timings.' },
      timing_allow_origins_by_regex: nonEmptyTexts('Regular expressions for those origins, used instead of the list.'),
    },
  },
  metadataSchema: {
    type: 'object',
    properties: {
      allow_origins: { type: 'object', additionalProperties: originsSchema, description: 'Lists of origins, by name.' },
    },
  },
  declares: { admitsAll: true },

  compile(conf, setup) {
    const { allow_origins_by_regex: patterns, allow_origins_by_metadata: listNames = [] } = conf;
    const ownList = conf.allow_origins === '*' && listNames.length > 0 ? undefined : conf.allow_origins;
    const used = { ...conf, allow_origins: patterns ? undefined : ownList };
    const wildcard = conf.allow_credential && WILDCARD_FIELDS.find((field) => used[field] === '*');
    if (wildcard) throw invalid([wildcard], 'is *, which browsers refuse with `allow_credential`; list the values');

    const ruleFor = (field: string, regexes: readonly string[] | undefined, list: string | undefined): OriginRule =>
      regexes ? patternRule(regexes, field) : list === undefined ? () => undefined : listRule(list);
    const allowed = ruleFor('allow_origins_by_regex', patterns, ownList);
    const timing = ruleFor(
      'timing_allow_origins_by_regex',
      conf.timing_allow_origins_by_regex,
      conf.timing_allow_origins,
    );
    const allowedByMetadata: OriginRule = (origin) => {
      const lists = setup.metadata()?.allow_origins ?? {};
      // Even for `*` it names the origin, which is what lets credentials through.
      const isListed = (name: string) => Object.hasOwn(lists, name) && listRule(lists[name] as string)(origin);
      return listNames.some(isListed) ? origin : undefined;
    };
    const varies =
      used.allow_origins !== '*' || conf.timing_allow_origins_by_regex || (conf.timing_allow_origins ?? '*') !== '*';
    const fixed = Object.entries({
      'Access-Control-Allow-Methods': conf.allow_methods === '**' ? ALL_METHODS : conf.allow_methods,
      'Access-Control-Expose-Headers': conf.expose_headers,
      'Access-Control-Max-Age': String(conf.max_age),
      'Access-Control-Allow-Credentials': conf.allow_credential && 'true',
    }).flatMap(([name, value]) => (value ? [new HeaderName(name).with(value)] : []));

    return {
      rewrite(context) {
        context.locals.set(SENT_ORIGIN, context.headers.get('origin'));
        return context.method === 'OPTIONS' ? { status: 200 } : undefined;
      },
      headerFilter(context) {
        const { headers } = context.response;
        const { locals } = context;
        const origin = locals.has(SENT_ORIGIN)
          ? (locals.get(SENT_ORIGIN) as string | undefined)
          : context.headers.get('origin');
        // For an origin that is not allowed too, or a cache would give that response to one that is.
        if (varies) addVary(headers, 'Origin');
        const timingValue = timing(origin);
        if (timingValue !== undefined) headers.set(TIMING.with(timingValue));
        if (origin === undefined && listNames.length > 0) return;
        const value = allowed(origin) ?? allowedByMetadata(origin);
        if (value === undefined) return;
        headers.set(ALLOW_ORIGIN.with(value));
        for (const field of fixed) headers.set(field);
        const sendable =
          conf.allow_headers === '**' ? context.headers.get('access-control-request-headers') : conf.allow_headers;
        if (sendable) headers.set(ALLOW_HEADERS.with(sendable));
        else headers.remove(ALLOW_HEADERS.key);
      },
    };
  },
});

import {
  type DryRunBehaviour,
  definePlugin,
  HeaderList,
  inField,
  type PluginSetup,
  type Reply,
  type RequestContext,
  type WithDefaults,
} from '../api.ts';
import { headerValues, replyStatus } from '../field-schemas.ts';
import { compileHeaderActions } from './header-actions.ts';

const selectionFields = {
  percentage: {
    type: 'integer',
    minimum: 0,
    maximum: 100,
    description:
      'The percentage of the requests that meet `vars` to affect, picked at random. By default, all of them.',
  },
  vars: {
    type: 'array',
    items: { type: 'array' },
    description: 'A list of `vars` expressions, of which a request must meet one: `[[["arg_name", "==", "jack"]]]`.',
  },
} as const;

const schema = {
  type: 'object',
  properties: {
    abort: {
      type: 'object',
      description: 'Answers in place of the upstream, after any delay.',
      required: ['http_status'],
      properties: {
        http_status: { ...replyStatus, description: 'The status.' },
        body: { type: 'string', description: 'The body. Variables go in as they are; `\\$` is a dollar sign.' },
        headers: headerValues('The headers. Values may use variables.'),
        ...selectionFields,
      },
    },
    delay: {
      type: 'object',
      description: 'Holds the request up.',
      required: ['duration'],
      properties: {
        duration: { type: 'number', minimum: 0, maximum: 86400, description: 'Seconds, such as 0.25.' },
        ...selectionFields,
      },
    },
  },
  anyOf: [{ required: ['abort'] }, { required: ['delay'] }],
} as const;

type Conf = WithDefaults<typeof schema>;
type Selection = WithDefaults<{ type: 'object'; properties: typeof selectionFields }>;

export const faultInjection = definePlugin({
  name: 'fault-injection',
  priority: 11000,
  category: 'transform',
  description:
    'Delays requests or answers them with an error, to test how clients cope. It runs before authentication ' +
    'and the limiters.',
  example: { abort: { http_status: 503, body: 'Injected for $uri', vars: [[['http_x_chaos', '==', 'on']]] } },
  dryRun,
  declares: { mayAnswer: true },
  schema,

  compile({ abort, delay }, setup) {
    const answer = abort && inField(['abort'], () => compileAbort(abort, setup));
    if (!delay) return { rewrite: answer };
    const isDelayed = inField(['delay'], () => compileSelection(delay, setup));
    return {
      rewrite(context) {
        if (!isDelayed(context)) return answer?.(context);
        return new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, delay.duration * 1000);
          context.onEnd(() => clearTimeout(timer));
        }).then(() => answer?.(context));
      },
    };
  },
});

function dryRun({ abort, delay }: Conf): DryRunBehaviour {
  if (!abort || abort.percentage === 0) return 'passes';
  const { percentage = 100, vars, http_status: status } = abort;
  if (percentage < 100) return { unless: `it is among the ${percentage}% that are aborted` };
  if (!delay) return 'run';
  return vars ? { unless: 'it meets `abort.vars`' } : { answers: 'an injected fault', status };
}

function compileSelection({ percentage = 100, vars }: Selection, setup: PluginSetup) {
  const alternatives = vars?.map((expression, index) => inField(['vars', index], () => setup.condition(expression)));
  return (context: RequestContext): boolean =>
    Math.random() * 100 < percentage && (alternatives?.some((holds) => holds(context)) ?? true);
}

function compileAbort(abort: NonNullable<Conf['abort']>, setup: PluginSetup) {
  const isAborted = compileSelection(abort, setup);
  const body = abort.body === undefined ? undefined : setup.template(abort.body);
  const addHeaders = inField(['headers'], () => compileHeaderActions({ set: abort.headers }, setup));
  return (context: RequestContext): Reply | undefined => {
    if (!isAborted(context)) return undefined;
    const headers = new HeaderList();
    addHeaders(headers, context);
    return { status: abort.http_status, headers, body: body && Buffer.from(body.render(context), 'latin1') };
  };
}

import { definePlugin, HeaderList, HeaderName, type Outcome, type RequestContext } from '../api.ts';
import { headerName, replyStatus } from '../field-schemas.ts';
import { scopeOf } from './limiter.ts';

const statuses = <const Fields>(minimum: number, maximum: number, fields: Fields) =>
  ({ type: 'array', items: { type: 'integer', minimum, maximum }, minItems: 1, uniqueItems: true, ...fields }) as const;

const OPEN = { kind: 'plugin', detail: 'its breaker is open, as the upstream kept failing' } as const;

export const apiBreaker = definePlugin({
  name: 'api-breaker',
  priority: 1005,
  category: 'traffic',
  description:
    'A circuit breaker: while an upstream keeps failing, the gateway stops calling it and answers with an ' +
    'error itself.\n\n' +
    'Each host and path has its own breaker. It opens each time that `unhealthy.failures` more requests have ' +
    'failed, first for 2 seconds, then for 4, 8 and so on. The count of failures is reset by ' +
    '`healthy.successes` good responses in a row, and never by time alone. Responses that arrive while the ' +
    'breaker is open are not counted.\n\n' +
    "The counts belong to the object that has the plugin, and all workers share them. Changing the plugin's " +
    'settings resets them. The gateway remembers the failures of up to 50,000 breakers, and then forgets the ' +
    'oldest.',
  example: { break_response_code: 503, unhealthy: { http_statuses: [500, 502, 504], failures: 3 } },
  dryRun: { unless: 'the breaker for this host and path is open' },
  schema: {
    type: 'object',
    properties: {
      break_response_code: { ...replyStatus, description: 'The status while the breaker is open.' },
      break_response_body: { type: 'string', description: 'The body of that response.' },
      break_response_headers: {
        type: 'array',
        items: {
          type: 'object',
          properties: {
            key: { ...headerName, description: "The header's name." },
            value: { type: 'string', minLength: 1, description: 'Its value, which may use variables.' },
          },
          required: ['key', 'value'],
        },
        description: 'Its headers.',
      },
      max_breaker_sec: {
        type: 'integer',
        minimum: 3,
        default: 300,
        description: 'The most seconds that the breaker stays open.',
      },
      unhealthy: {
        type: 'object',
        properties: {
          http_statuses: statuses(500, 599, {
            default: [500],
            description:
              'The statuses that count as a failure. An upstream that cannot be reached counts as 502, and one that ' +
              'times out as 504.',
          }),
          failures: { type: 'integer', minimum: 1, default: 3, description: 'How many failures open the breaker.' },
        },
        default: { http_statuses: [500], failures: 3 },
        description: 'When the breaker opens.',
      },
      healthy: {
        type: 'object',
        properties: {
          http_statuses: statuses(200, 499, { default: [200], description: 'What counts as a success.' }),
          successes: {
            type: 'integer',
            minimum: 1,
            default: 3,
            description: 'How many successes in a row reset the count of failures.',
          },
        },
        default: { http_statuses: [200], successes: 3 },
        description: 'When the upstream counts as healthy again.',
      },
    },
    required: ['break_response_code'],
  },

  compile(conf, setup) {
    const { healthy, unhealthy } = conf;
    const breakers = setup.state.breakers(scopeOf(conf, setup), {
      failures: unhealthy.failures,
      successes: healthy.successes,
      longestOpenMs: conf.max_breaker_sec * 1000,
    });
    const fields = (conf.break_response_headers ?? []).map(
      ({ key, value }) => [new HeaderName(key), setup.template(value)] as const,
    );
    const isHealthy = new Map<number | undefined, boolean>([
      ...healthy.http_statuses.map((status) => [status, true] as const),
      ...unhealthy.http_statuses.map((status) => [status, false] as const),
    ]);

    function decide(context: RequestContext, key: string, isOpen: boolean): Outcome {
      if (isOpen) {
        const headers = new HeaderList();
        for (const [name, template] of fields)
          headers[name.key === 'content-type' ? 'set' : 'append'](name.with(template.render(context)));
        return { status: conf.break_response_code, body: conf.break_response_body, headers, fault: OPEN };
      }
      return context.onEnd(() => {
        const outcome = isHealthy.get(context.attempts.at(-1)?.status);
        if (outcome !== undefined) breakers.report(key, outcome);
      });
    }

    return {
      access(context) {
        const key = context.host + context.path;
        const isOpen = breakers.isOpen(key);
        return isOpen instanceof Promise ? isOpen.then((it) => decide(context, key, it)) : decide(context, key, isOpen);
      },
    };
  },
});

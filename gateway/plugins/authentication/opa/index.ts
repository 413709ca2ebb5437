import { describeError } from '../../../../src/errors.ts';
import { isObject, type JsonObject, tryParseJson, valueAt } from '../../../../src/json.ts';
import { callHeaders, refuseLoop } from '../../../sdk/call-depth.ts';
import { definePlugin, HeaderList, HeaderName, type OutboundResponse, type Reply, toBytes } from '../../api.ts';
import { failedReply } from '../../failed-reply.ts';
import { flag, headerName } from '../../field-schemas.ts';
import { callConditions, callFields, compileCall, copyHeaders } from '../../http-call.ts';
import { compileReservedHeaders } from '../reserved-headers.ts';
import { inputFor } from './input.ts';

export const opa = definePlugin({
  name: 'opa',
  priority: 2001,
  category: 'authentication',
  description:
    'Asks Open Policy Agent whether each request may pass. The policy gets `input.request` (`scheme`, ' +
    '`method`, `host`, `port`, `path`, `headers`, `query`) and `input.var` (`timestamp`, `server_addr`, ' +
    '`server_port`, `remote_addr`, `remote_port`). A repeated header or argument is given as a list.\n\n' +
    "Only `allow: true` lets the request through. Otherwise the client gets the decision's `status_code` (403 " +
    "by default), `headers` and `reason`. If OPA does not answer, the client gets 403. If OPA's answer is not " +
    'a decision, the client gets 503. The answer may be up to 1 MiB.',
  example: { host: 'http://127.0.0.1:8181', policy: 'shop', send_headers_upstream: ['X-Role'] },
  dryRun: ({ policy }) => ({ unless: `the OPA policy ${policy} refuses it` }),
  schema: {
    type: 'object',
    properties: {
      host: { type: 'string', description: "OPA's URL." },
      policy: {
        type: 'string',
        description: 'The path under `/v1/data/` of an object that has `allow`: usually a package, not one rule.',
      },
      ...callFields,
      timeout: { ...callFields.timeout, maximum: 60_000 },
      with_route: flag(
        false,
        'Send the route as `input.route`, as the Admin API shows it, but without its `upstream`.',
      ),
      with_service: flag(false, "Send the route's service as `input.service`, likewise."),
      with_consumer: flag(false, 'Send the consumer as `input.consumer`, with any keys in its `plugins`.'),
      send_headers_upstream: {
        type: 'array',
        items: headerName,
        minItems: 1,
        description: "The decision's `headers` that the upstream gets. A client's own under these names are removed.",
      },
    },
    allOf: callConditions,
    required: ['host', 'policy'],
  },

  compile(conf, setup) {
    const address = `${conf.host.replace(/\/+$/, '')}/v1/data/${conf.policy.replace(/^\/+/, '')}`;
    const call = { ...compileCall('host', address, conf), method: 'POST' };
    const toUpstream = (conf.send_headers_upstream ?? []).map((name) => name.toLowerCase());
    const removeReserved = compileReservedHeaders(toUpstream);

    function fail(status: number, message: string, error: unknown): Reply {
      setup.log.error(message, { rule: setup.owner, policy: conf.policy, cause: describeError(error) });
      return failedReply({ status }, `${message}: ${describeError(error)}`);
    }

    return {
      async access(context) {
        const loop = refuseLoop(context, setup);
        if (loop) return loop;
        const headers = callHeaders(context);
        headers.set('Content-Type', 'application/json');
        const body = Buffer.from(JSON.stringify({ input: inputFor(context, conf) }));
        let response: OutboundResponse;
        try {
          response = await setup.http.request({ ...call, headers, body });
        } catch (error) {
          return fail(403, 'OPA did not answer', error);
        }
        try {
          const decision = decisionIn(response);
          if (decision.allow !== true) return refusalOf(decision);
          removeReserved(context);
          const vouched = headersOf(decision, toUpstream);
          context.markCaller(vouched.serialise(0));
          return copyHeaders(vouched, context.headers, toUpstream);
        } catch (error) {
          return fail(503, "OPA's answer cannot be used", error);
        }
      },
    };
  },
});

function decisionIn({ status, body }: OutboundResponse): JsonObject {
  const answer = tryParseJson(body.toString());
  if (status !== 200) throw new Error(`its status is ${status}: ${valueAt(answer, ['message']) ?? 'no message'}`);
  if (!isObject(answer)) throw new Error('it is not a JSON object');
  if (answer.result === undefined) throw new Error('the policy is undefined; check `policy`, and that OPA has it');
  if (!isObject(answer.result)) throw new Error('the result is not an object; `policy` should name the package');
  return answer.result;
}

function refusalOf(decision: JsonObject): Reply {
  const { status_code: code = 403, reason } = decision;
  const status = Number(code);
  if (!Number.isInteger(status) || status < 200 || status > 599) throw new Error('`status_code` is not 200 to 599');
  const headers = new HeaderList();
  copyHeaders(headersOf(decision), headers);
  return { status, headers, body: typeof reason === 'object' ? (reason ?? undefined) : reason?.toString() };
}

function headersOf({ headers }: JsonObject, wanted?: readonly string[]): HeaderList {
  const list = new HeaderList();
  for (const [name, values] of Object.entries(isObject(headers) ? headers : {})) {
    if (wanted && !wanted.includes(name.toLowerCase())) continue;
    for (const value of [values ?? []].flat()) {
      list.append(new HeaderName(name).with(toBytes(typeof value === 'string' ? value : JSON.stringify(value))));
    }
  }
  return list;
}

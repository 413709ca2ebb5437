import { isObject } from '../../../src/json.ts';
import type { Host, Scope } from '../scope.ts';
import { asNumber, asText, type LuaValue } from '../values.ts';
import { EXIT } from '../vm.ts';
import { headerTable, writeHeader } from './headers.ts';
import { encodeJson } from './json.ts';

const [NGX_OK, NGX_ERROR, NGX_DECLINED] = [0, -1, -5];

function statusOf(value: LuaValue): number {
  const status = asNumber(value, 'the status');
  if (Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new Error(`the status must be from 200 to 599, not ${status}`);
}

function mustAnswer({ isRequestPhase, phase }: Scope, what: string): void {
  if (!isRequestPhase && phase !== 'header_filter') throw new Error(`${what} cannot answer in the ${phase} phase`);
}

function printable(value: LuaValue): string {
  if (Array.isArray(value)) return value.map(printable).join('');
  if (isObject(value) && Object.keys(value).length === 0) return '';
  if (typeof value === 'symbol' || isObject(value))
    throw new Error('only a list can be printed; encode it as JSON first');
  return value === undefined ? 'nil' : String(value);
}

/** `core.response.exit` up to the exit itself: a first value that is no number is part of the body. */
function respond(scope: Scope, ...values: LuaValue[]): void {
  mustAnswer(scope, 'core.response.exit');
  const { request } = scope;
  const status = typeof values[0] === 'number' ? statusOf(values.shift()) : undefined;
  for (const value of values.filter((part) => part !== undefined)) {
    const isTable = typeof value === 'object';
    request.outputIsJson = isTable && request.output === undefined;
    request.write(isTable ? `${encodeJson(value)}\n` : printable(value));
  }
  if (status !== undefined) request.status = request.exitStatus = status;
}

export const responseFunctions: Host = {
  response_headers: ({ context }) => headerTable(context.responseHeaders),
  response_header({ context }, name) {
    const values = context.responseHeaders.getAll(asText(name, "a header's name").toLowerCase());
    return values.length > 1 ? values : values[0];
  },
  set_response_header: ({ context }, name, values) => void writeHeader(context.responseHeaders, name, values, 'set'),
  add_response_header: ({ context }, name, values) => void writeHeader(context.responseHeaders, name, values, 'add'),

  status: ({ request }) => request.context.response?.status ?? request.status ?? 0,
  set_status(scope, value) {
    mustAnswer(scope, 'ngx.status');
    const { request } = scope;
    request.status = statusOf(value);
    if (request.context.response) request.context.response.status = request.status;
  },
  headers_sent: ({ request, phase }) => request.output !== undefined || phase === 'body_filter' || phase === 'log',

  print(scope, ...values) {
    mustAnswer(scope, 'ngx.say');
    scope.request.write(printable(values));
    return 1;
  },
  respond,
  exit(scope, code) {
    if (code === NGX_OK || code === NGX_DECLINED || scope.phase === 'timer') return EXIT;
    mustAnswer(scope, 'ngx.exit');
    scope.request.exitStatus = code === NGX_ERROR ? 500 : statusOf(code);
    return EXIT;
  },

  arg({ request, phase }, index) {
    if (phase !== 'body_filter') throw new Error('ngx.arg exists only in the body_filter phase');
    return [request.chunk, request.isLastChunk][Number(index) - 1];
  },
  set_arg({ request, phase }, index, value) {
    if (phase !== 'body_filter') throw new Error('ngx.arg exists only in the body_filter phase');
    if (index === 1) request.chunk = printable(value ?? '');
    else request.isLastChunk = Boolean(value);
  },
};

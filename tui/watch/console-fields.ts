// The request console's form, and the request that it comes to.
import { formatAddress, isEverywhere, parseAddress } from '../../src/address.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { ExplainRequest } from '../../src/insight/explanation.ts';
import { type JsonObject, tryParseJson } from '../../src/json.ts';
import { METHODS } from '../../src/resources/schemas/common.ts';
import { type Field, mistyped, optionsOf } from '../forms/field.ts';
import { fieldAt } from '../forms/typed-field.ts';
import type { Session } from '../session/session.ts';
import type { IsCredential } from './credential-names.ts';

const MOST_HEADERS = 30;
const HEADER = /^([!#$%&'*+.^_`|~\w-]+): *([^\x00-\x1f]*)$/;

const headerField = (index: number): string => `header${index}`;

function text(name: string, label: string, help: string, check: (text: string) => string | false): Field {
  const field = fieldAt([name], { type: 'string', description: help });
  return {
    ...field,
    label,
    write(value, typed) {
      const problem = typed !== '' && check(typed);
      if (problem) throw mistyped(problem);
      return field.write(value, typed);
    },
  };
}

export function consoleFields(isCredential: IsCredential): Field[] {
  const headers = Array.from(
    { length: MOST_HEADERS },
    (_, index): Field => ({
      ...text(
        headerField(index),
        'Header',
        'One header, as Name: value. A row for another appears as you type.',
        (line) => !HEADER.test(line) && 'Give a name, a colon and a value.',
      ),
      placeholder: index === 0 ? 'such as apikey: k1' : undefined,
      shows: (value) => index === 0 || headerField(index - 1) in value || headerField(index) in value,
      secretFrom(line) {
        const [start, name = ''] = /^([^:]*): */.exec(line) ?? [];
        return isCredential(name) ? start?.length : undefined;
      },
    }),
  );
  const isOrigin = (url: string): boolean => /^https?:\/\/[^/?#@]+\/?$/.test(url) && URL.canParse(url);
  return [
    {
      ...text(
        'path',
        'Path',
        'The path and any query. To call another host name, add a Host header.',
        (path) =>
          !/^\/[!-~]*$/.test(path) && 'A path must start with /. Percent-encode spaces and characters outside ASCII.',
      ),
      isRequired: true,
      secretFrom(path) {
        const argument = [...path.matchAll(/[?&]([^=&]+)=/g)].find(([, name = '']) => isCredential(name));
        return argument && argument.index + argument[0].length;
      },
    },
    ...headers,
    {
      ...text('method', 'Method', '', () => false),
      options: optionsOf(METHODS.filter((method) => method !== 'CONNECT')),
    },
    text(
      'body',
      'Body',
      'Without a Content-Type header, JSON is sent as application/json and other text as a form.',
      () => false,
    ),
    {
      ...text(
        'origin',
        'Gateway',
        "The URL of the gateway's proxy port.",
        (url) => !isOrigin(url) && 'Give a URL such as http://127.0.0.1:9080.',
      ),
      isRequired: true,
    },
  ];
}

export function formValueOf(session: Session, { method, url, headers = [], body }: ExplainRequest): JsonObject {
  const lines = headers.slice(0, MOST_HEADERS).map((header, index) => [headerField(index), header.join(': ')]);
  return { method, path: url, body, origin: proxyOrigin(session), ...Object.fromEntries(lines) };
}

export function requestOf(value: JsonObject): { origin: string; request: ExplainRequest } {
  const { method, path, body, origin } = value as Record<string, string | undefined>;
  const headers = Array.from({ length: MOST_HEADERS }, (_, index) =>
    HEADER.exec(String(value[headerField(index)] ?? '')),
  ).flatMap((match): [string, string][] => (match ? [[match[1] as string, match[2] as string]] : []));
  if (body !== undefined && !headers.some(([name]) => /^content-type$/i.test(name)))
    headers.push([
      'Content-Type',
      tryParseJson(body) === undefined ? 'application/x-www-form-urlencoded' : 'application/json',
    ]);
  return {
    origin: new URL(origin as string).origin,
    request: { method: method ?? 'GET', url: path as string, headers, body },
  };
}

/** A listener on all addresses is reached where the Admin API is. An APISIX does not tell, so it gets its usual port. */
export function proxyOrigin({ client, status }: Session): string {
  const { hostname } = new URL(client.url);
  const listener = parseAddress(status?.listeners.http?.[0] ?? '');
  const isBesideAdmin = !listener || isEverywhere(listener.host);
  const port = listener?.port ?? 9080;
  return `http://${isBesideAdmin ? `${hostname}:${port}` : formatAddress({ host: listener.host, port })}`;
}

/** A request that the route would match, as far as its path, host and method go. */
export function requestFor(session: Session, { value }: LiveRule): ExplainRequest {
  const first = (...fields: unknown[]): string | undefined => fields.flat().find((field) => typeof field === 'string');
  const service = session.rules.get({ kind: 'service', id: String(value.service_id) });
  const host = first(value.hosts, value.host, service?.value.hosts)?.replace(/^\*/, 'www');
  const url = (first(value.uris, value.uri) ?? '/').replace(/\*\w*$/, '') || '/';
  return { method: first(value.methods) ?? 'GET', url, headers: host === undefined ? [] : [['Host', host]] };
}

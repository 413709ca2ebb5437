import { isUtf8 } from 'node:buffer';
import { hash } from 'node:crypto';
import { formatPath, type Path, tryParseJson } from '../json.ts';
import { isSecretName, MASK } from '../resources/secrets.ts';
import type { Outcome } from './probe.ts';

/** `old` or `new` is absent where that response lacks the header or the field. Secrets are masked. */
export interface ResponseDifference {
  /** `status`, `header NAME`, `body`, or `body PATH` in JSON. */
  readonly what: string;
  readonly old?: string;
  readonly new?: string;
}

/** They are about the server or the connection, and not about the response. */
const NEVER_COMPARED = ['date', 'server', 'connection', 'keep-alive', 'transfer-encoding'];
const LONGEST_SHOWN = 100;
const MOST_DIFFERENCES = 20;
const DEEPEST_JSON = 32;
const CONTENT_TYPE = 'header content-type';
const LINE = 'body line ';

/** A response as named values, so that one part can vary while the rest is compared. */
export type Parts = ReadonlyMap<string, string>;

export function partsOf(outcome: Outcome, ignoredHeaders: readonly string[]): Parts {
  if ('failure' in outcome) return new Map([['status', outcome.failure]]);
  const { status, headers, body } = outcome;
  const parts = new Map([['status', String(status)]]);
  for (const [name, values = []] of Object.entries(headers)) {
    // The body is compared itself, whichever way it is framed.
    const isFraming = name === 'content-length' && body?.length !== 0;
    if (isFraming || NEVER_COMPARED.includes(name) || ignoredHeaders.includes(name)) continue;
    if (name !== 'content-length' || values[0] !== '0') parts.set(`header ${name}`, values.join(', '));
  }
  if (!body) return parts.set('body', '(unfinished)');
  // The limit may have cut the last character short.
  const isText =
    [0, 1, 2, 3].some((cut) => isUtf8(body.subarray(0, Math.max(1, body.length - cut)))) && !body.includes(0);
  if (!isText) return parts.set('body', `${body.length} bytes with the SHA-256 ${hash('sha256', body).slice(0, 16)}…`);
  const json = tryParseJson(body.toString());
  if (typeof json !== 'object' || json === null) {
    for (const [index, line] of body.toString().split('\n').entries()) parts.set(LINE + (index + 1), line);
    return parts;
  }
  addJson(parts, json, []);
  // APISIX labels every JSON refusal as text, which would bury the differences that matter.
  if (status >= 400 && parts.get(CONTENT_TYPE) === 'text/plain; charset=utf-8')
    parts.set(CONTENT_TYPE, 'application/json');
  return parts;
}

function addJson(parts: Map<string, string>, value: unknown, path: Path): void {
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  if (entries.length > 0 && path.length < DEEPEST_JSON) {
    for (const [key, field] of entries) addJson(parts, field, [...path, Array.isArray(value) ? Number(key) : key]);
  } else parts.set(`body ${formatPath(path)}`.trim(), entries.length > 0 ? '(nested)' : JSON.stringify(value));
}

/** Leaves out the parts in which the old gateway differs from itself, as `oldAgain` shows. */
export function differencesOf(old: Parts, next: Parts, oldAgain: Parts = old): ResponseDifference[] {
  const differing = [...new Set([...old.keys(), ...next.keys()])].filter(
    (what) => old.get(what) !== next.get(what) && old.get(what) === oldAgain.get(what),
  );
  // With another status, all else follows from it. After one line of text, so may the lines that come later.
  const firstLine = differing.find((what) => what.startsWith(LINE));
  const telling = differing.includes('status')
    ? ['status']
    : differing.filter((what) => !what.startsWith(LINE) || what === firstLine);
  return telling.slice(0, MOST_DIFFERENCES).map((what) => {
    const [before, after] = [old.get(what), next.get(what)];
    const from = Math.max(0, sharedLength(before ?? '', after ?? '') - LONGEST_SHOWN / 2);
    return { what: what === firstLine ? 'body' : what, old: shown(what, before, from), new: shown(what, after, from) };
  });
}

function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function shown(what: string, value: string | undefined, from: number): string | undefined {
  if (value === undefined) return undefined;
  // WWW-Authenticate is a challenge, though its name has a secret word in it.
  if (isSecretName(what) && !what.endsWith('-authenticate')) return MASK;
  const text = withArgumentsMasked(value);
  const start = text === value ? from : 0;
  return `${start > 0 ? '…' : ''}${text.slice(start, start + LONGEST_SHOWN)}${text.length > start + LONGEST_SHOWN ? '…' : ''}`;
}

export function withArgumentsMasked(text: string): string {
  return text.replace(/([?&]([\w.-]+)=)[^&"\s]+/g, (whole, lead: string, name: string) =>
    isSecretName(name) ? lead + MASK : whole,
  );
}

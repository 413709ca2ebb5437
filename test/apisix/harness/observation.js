// Turns a response and the calls that it caused into what is compared.
import { createHash } from 'node:crypto';
import { brotliDecompressSync, gunzipSync, inflateSync } from 'node:zlib';
import { differences, matches } from './verdicts.js';

const UNPACKERS = { gzip: gunzipSync, deflate: inflateSync, br: brotliDecompressSync };
const LONGEST_BODY = 65_536;
/** These belong to one connection, or to the moment. */
const PER_HOP = ['connection', 'keep-alive', 'transfer-encoding', 'content-length', 'date'];

function attempt(work, otherwise) {
  try {
    return work();
  } catch {
    return otherwise;
  }
}

function readable({ headers = {}, body }, isExact) {
  const bytes = attempt(() => UNPACKERS[headers['content-encoding']](body), body);
  if (bytes.length > LONGEST_BODY) return `${bytes.length} bytes, ${createHash('sha256').update(bytes).digest('hex')}`;
  const text = bytes.toString(Buffer.from(bytes.toString()).equals(bytes) ? 'utf8' : 'latin1');
  return isExact || !/^\s*[[{]/.test(text) ? text : attempt(() => JSON.parse(text), text);
}

const endToEnd = (headers = {}) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !PER_HOP.includes(name)));

function callsOf(calls, isExact) {
  return calls.map((call) => ({
    ...call,
    headers: endToEnd(call.headers),
    body: readable(call, isExact),
    isChunked: call.headers?.['transfer-encoding'] !== undefined,
  }));
}

/** Applies `change` to each field, from the outside in. */
function mapFields(value, change, path = []) {
  const changed = path.length > 0 ? change(value, path.join('.')) : value;
  if (typeof changed !== 'object' || changed === null) return changed;
  const entries = Object.entries(changed).map(([name, inner]) => [name, mapFields(inner, change, [...path, name])]);
  return Array.isArray(changed)
    ? entries.map(([, inner]) => inner)
    : Object.fromEntries(entries.filter(([, inner]) => inner !== undefined));
}

/** A mask is a field, and a pattern for its volatile part or a function that gives what to compare. */
function masked(value, field, masks) {
  let result = value;
  for (const [, mask] of masks.filter(([wanted]) => matches(wanted, field))) {
    if (typeof mask === 'function') result = mask(result);
    else if (typeof result !== 'object' && String(result).search(mask) >= 0) result = String(result).replace(mask, '*');
  }
  return result;
}

export function observe(gateway, response, calls, { exact, masks }) {
  const ownPort = new RegExp(`\\b${new URL(gateway.proxyUrl).port || 80}\\b`, 'g');
  const observation = {
    status: response.status,
    headers: endToEnd(response.headers),
    body: readable(response, exact),
    trailers: response.trailers ?? {},
    isWhole: response.isWhole,
    upstream: callsOf(calls.upstream, exact),
    service: callsOf(calls.service, exact),
  };
  const withoutIdentity = mapFields(observation, (value, field) => {
    if (typeof value !== 'string') return value;
    return field === 'headers.server'
      ? value.replace(/^(APISIX|openresty|gw)(\/.*)?$/, 'GATEWAY')
      : value.replace(ownPort, 'PORT');
  });
  return mapFields(withoutIdentity, (value, field) => masked(value, field, masks));
}

/** Another status, or another number of calls, is one difference: the rest follows from it. */
export function trafficDifferences(apisix, gw) {
  if (apisix.status !== gw.status) return [{ field: 'status', apisix: apisix.status, gw: gw.status }];
  const counted = (own, other) => {
    const calls = (role) => (own[role].length === other[role].length ? own[role] : own[role].length);
    return { ...own, upstream: calls('upstream'), service: calls('service') };
  };
  return differences(counted(apisix, gw), counted(gw, apisix));
}

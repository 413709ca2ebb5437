// Which entry a request gets. PURGE removes a group: what APISIX has under one key.
// Within it, entries are kept apart by all else that may make a response another's.
// A write removes a family: the groups of one URI, whoever the caller.
import { entryGroup, entryName, type PluginSetup, type RequestContext } from '../../api.ts';
import { VERIFIED, type Verified } from '../../authentication/hmac-auth/signature.ts';
import { namesPath, type Target, targetReader } from './invalidation.ts';
import type { Conf } from './schema.ts';

/** Where an upstream finds out who is calling. */
const CREDENTIAL_HEADERS = ['authorization', 'x-credential-identifier', 'apikey', 'x-api-key', 'x-access-token'];
const IDENTITY_VARIABLES = ['$consumer_name', '$consumer_group_id', '$remote_user', '$http_authorization'];
/** The upstream gets the client's address in these. */
const ADDRESS_HEADERS = ['x-real-ip', 'x-forwarded-for'];
const ORIGIN_VARIABLES = ['$scheme', '$host', '$http_host', '$server_port'];
/** How much of a group's name is its family's. */
const FAMILY_DIGITS = 16;

export interface Keys {
  readonly group: string;
  /** Where gw 0.1.0 kept the same entries on disk, if that is elsewhere. It had no families. */
  readonly former?: Pick<Keys, 'group' | 'name'>;
  /** Those of the request's URI, and of others of the same origin. */
  families(others: readonly Target[]): Set<string>;
  /** The entry for a method or, given the headers that a response varies by, for the request's values of those. */
  name(method: string, vary?: readonly string[]): string;
}

export function compileParts(parts: readonly string[], setup: PluginSetup): (context: RequestContext) => string[] {
  const readers = parts
    // The upstream may answer two spellings of a path differently.
    .map((part) => (part === '$request_uri' ? '$real_request_uri' : part))
    .map((part) => (part.startsWith('$') ? setup.variable(part.slice(1)) : () => part));
  return (context) => readers.map((read) => read(context)?.toString() ?? '');
}

export function compileKeys(conf: Conf, setup: PluginSetup): (context: RequestContext) => Keys {
  const keyOf = compileParts(conf.cache_key, setup);
  const remoteUser = setup.variable('remote_user');
  const namesCaller = conf.cache_key.some((part) => IDENTITY_VARIABLES.includes(part));
  const sharesInGroup = conf.cache_key.includes('$consumer_group_id');
  const uriOf = compileUri(conf.cache_key);
  // What was kept under laxer settings is not served under stricter ones.
  const terms = [conf.consumer_isolation, conf.cache_set_cookie];

  return (context) => {
    const { consumer, headers, peer, route } = context;
    // A variable in the key is no proof of isolation: `$http_authorization` is empty once that header is hidden.
    const isolates = conf.consumer_isolation && !(sharesInGroup && consumer?.groupId !== undefined);
    const owner = isolates && !namesCaller ? [consumer?.username, consumer ? undefined : remoteUser(context)] : [];
    const values = keyOf(context);
    const formerGroup = entryGroup([...values, owner.some(Boolean) ? owner : []]);
    const uri = uriOf(values, context);
    const isOnlyGroup =
      !owner.some(Boolean) && uri.length === values.length && uri.every((part, at) => part === values[at]);
    const group = isOnlyGroup ? formerGroup : familyOf(uri) + formerGroup.slice(FAMILY_DIGITS);
    // A signature is new for each request, so its key stands for it.
    const signed = context.locals.get(VERIFIED) as Verified | undefined;
    const lasting = (value: string | undefined): unknown =>
      signed && value === signed.header ? [signed.keyId] : value;
    const caller = isolates && [
      consumer?.username,
      context.callerMarks.map(lasting),
      context.locals.get('external_user'),
      peer.tls?.client?.fingerprint,
      CREDENTIAL_HEADERS.map((name) => lasting(headers.get(name))),
    ];
    const variantOf = (name: string): unknown[] => [
      name,
      headers.get(name),
      ADDRESS_HEADERS.includes(name) && [peer.remoteAddress, context.upstreamRealIp],
    ];
    const keysIn = (group: string): Pick<Keys, 'group' | 'name'> => ({
      group,
      name: (method, vary = []) =>
        entryName(group, [route?.id, peer.scheme, terms, caller, method, vary.map(variantOf)]),
    });
    return {
      ...keysIn(group),
      former: group === formerGroup || conf.cache_strategy !== 'disk' ? undefined : keysIn(formerGroup),
      families: (others) => new Set([uri, ...others.map((other) => uriOf(values, other))].map(familyOf)),
    };
  };
}

/** It starts the name of the group that a key of these parts alone has. */
const familyOf = (uri: readonly string[]): string => entryGroup([...uri, []]).slice(0, FAMILY_DIGITS);

/** Gives those of a key's `values` that name the resource, as they would be for `target`. */
function compileUri(parts: readonly string[]): (values: readonly string[], target: Target) => string[] {
  // Without the path, nothing tells which parts do that.
  if (!parts.some(namesPath))
    return (values) => values.filter((_, at) => !IDENTITY_VARIABLES.includes(parts[at] as string));
  const kept = parts
    .map((part, at) => ({ part, at, read: targetReader(part) }))
    .filter(({ part, read }) => read || !part.startsWith('$') || ORIGIN_VARIABLES.includes(part));
  return (values, target) => kept.map(({ at, read }) => (read ? read(target) : (values[at] as string)));
}

// Which entry a request gets. PURGE removes a group: what APISIX has under one key.
// Within it, entries are kept apart by all else that may make a response another's.
import { entryGroup, entryName, type PluginSetup, type RequestContext } from '../../api.ts';
import { VERIFIED, type Verified } from '../../authentication/hmac-auth/signature.ts';
import type { Conf } from './schema.ts';

/** Where an upstream finds out who is calling. */
const CREDENTIAL_HEADERS = ['authorization', 'x-credential-identifier', 'apikey', 'x-api-key', 'x-access-token'];
const IDENTITY_VARIABLES = ['$consumer_name', '$consumer_group_id', '$remote_user', '$http_authorization'];
/** The upstream gets the client's address in these. */
const ADDRESS_HEADERS = ['x-real-ip', 'x-forwarded-for'];

export interface Keys {
  readonly group: string;
  /** The entry for a method or, given the headers that a response varies by, for the request's values of those. */
  name(method: string, vary?: readonly string[]): string;
}

export function compileParts(parts: readonly string[], setup: PluginSetup): (context: RequestContext) => string[] {
  const readers = parts.map((part) => (part.startsWith('$') ? setup.variable(part.slice(1)) : () => part));
  return (context) => readers.map((read) => read(context)?.toString() ?? '');
}

export function compileKeys(conf: Conf, setup: PluginSetup): (context: RequestContext) => Keys {
  const keyOf = compileParts(conf.cache_key, setup);
  const remoteUser = setup.variable('remote_user');
  const namesCaller = conf.cache_key.some((part) => IDENTITY_VARIABLES.includes(part));
  const sharesInGroup = conf.cache_key.includes('$consumer_group_id');
  // What was kept under laxer settings is not served under stricter ones.
  const terms = [conf.consumer_isolation, conf.cache_set_cookie];

  return (context) => {
    const { consumer, headers, peer, route } = context;
    // A variable in the key is no proof of isolation: `$http_authorization` is empty once that header is hidden.
    const isolates = conf.consumer_isolation && !(sharesInGroup && consumer?.groupId !== undefined);
    const owner = isolates && !namesCaller ? [consumer?.username, consumer ? undefined : remoteUser(context)] : [];
    const group = entryGroup([...keyOf(context), owner.some(Boolean) ? owner : []]);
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
    return {
      group,
      name: (method, vary = []) =>
        entryName(group, [route?.id, peer.scheme, terms, caller, method, vary.map(variantOf)]),
    };
  };
}

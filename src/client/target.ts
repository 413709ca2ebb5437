import { isLoopbackHost } from '../address.ts';
import { GwError } from '../errors.ts';
import { type LocalGateway, localGateways, readKeyFile } from '../local-gateways.ts';
import { type Context, contextCalled, readContexts } from './contexts.ts';

/** The Admin API to talk to. */
export interface Target {
  /** Without /apisix/admin or a final slash. */
  readonly url: string;
  readonly key: string | undefined;
  /** Where the key came from, if from a running gateway's file or from a context. */
  readonly keyFile?: string;
  readonly context?: string;
  readonly tls?: TlsFiles;
}

/** Paths of PEM files. */
export interface TlsFiles {
  /** The authorities to trust, in place of Node's own. */
  readonly caFile?: string;
  /** The client's certificate, and its key if that is in another file. */
  readonly certFile?: string;
  readonly keyFile?: string;
}

const DEFAULT_URL = 'http://127.0.0.1:9180';

export interface TargetFlags {
  readonly server?: string;
  readonly key?: string;
  readonly context?: string;
}

/** Flags come first, then the environment, then the current context, then a gateway that this user is running. */
export function resolveTarget(flags: TargetFlags, environment = process.env): Target {
  const { GW_ADMIN_URL, GW_ADMIN_KEY } = flags.context === undefined ? environment : ({} as NodeJS.ProcessEnv);
  const [server, givenKey] = [flags.server ?? (GW_ADMIN_URL || undefined), flags.key ?? (GW_ADMIN_KEY || undefined)];
  const context = server !== undefined && givenKey !== undefined ? undefined : chosenContext(flags, environment);
  const running = localGateways();
  const usual = running.find((gateway) => isAt(gateway, new URL(DEFAULT_URL))) ?? running[0];
  const url = serverUrl(server ?? context?.server ?? usual?.adminUrl ?? DEFAULT_URL);

  // A stored key goes only to the gateway that it belongs to.
  const own = context && serverUrl(context.server) === url ? context : undefined;
  const knownKey = givenKey ?? (own && keyOf(own, environment));
  const local = knownKey === undefined ? running.find((gateway) => isAt(gateway, new URL(url))) : undefined;
  const key = knownKey ?? storedKey(local);
  if (/[\x00-\x1f\x7f]/.test(key?.trim() ?? '')) {
    throw new GwError('USAGE', 'The admin key has a line break or another control character in it.', {
      fix: 'Check --key or GW_ADMIN_KEY.',
    });
  }
  const tls = url.startsWith('https:') ? tlsFilesIn(environment) : undefined;
  return { url, key: key?.trim(), keyFile: local?.keyFile, context: own?.name, ...(tls && { tls }) };
}

/** The gateway that a flag, the environment or the current context names, if any does. */
export function namedServer(flags: TargetFlags, environment = process.env): string | undefined {
  const given = flags.server ?? ((flags.context === undefined && environment.GW_ADMIN_URL) || undefined);
  if (given !== undefined) return serverUrl(given);
  const context = chosenContext(flags, environment);
  return context && serverUrl(context.server);
}

function chosenContext(flags: TargetFlags, environment: NodeJS.ProcessEnv): Context | undefined {
  const contexts = readContexts(environment);
  return contextCalled(flags.context ?? (environment.GW_CONTEXT || contexts.current), contexts);
}

function tlsFilesIn({ GW_ADMIN_CA, GW_ADMIN_CERT, GW_ADMIN_CERT_KEY }: NodeJS.ProcessEnv): TlsFiles | undefined {
  const [caFile, certFile, keyFile] = [GW_ADMIN_CA, GW_ADMIN_CERT, GW_ADMIN_CERT_KEY].map((path) => path || undefined);
  return caFile || certFile ? { caFile, certFile, keyFile } : undefined;
}

export function serverUrl(text: string): string {
  const { origin, pathname } = parseServer(text);
  return origin + pathname.replace(/(\/apisix\/admin)?\/*$/, '');
}

function keyOf({ name, key, keyEnv }: Context, environment: NodeJS.ProcessEnv): string | undefined {
  if (keyEnv === undefined || environment[keyEnv]) return keyEnv === undefined ? key : environment[keyEnv];
  throw new GwError('USAGE', `The context ${name} takes its key from ${keyEnv}, which is not set.`, {
    fix: 'Set it, or give --key.',
  });
}

function parseServer(text: string): URL {
  const withScheme = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/i.test(withScheme) && URL.canParse(withScheme)) return new URL(withScheme);
  throw new GwError('USAGE', `${text} is not the address of a gateway.`, { fix: `Give one such as ${DEFAULT_URL}.` });
}

export function isAt({ adminUrl }: LocalGateway, url: URL): boolean {
  const own = new URL(adminUrl);
  return (
    own.origin === url.origin ||
    (url.hostname === 'localhost' &&
      isLoopbackHost(own.hostname) &&
      own.port === url.port &&
      own.protocol === url.protocol)
  );
}

function storedKey(gateway: LocalGateway | undefined): string | undefined {
  try {
    return gateway?.keyFile && readKeyFile(gateway.keyFile);
  } catch {
    // The gateway's 401 will say how to give a key.
    return undefined;
  }
}

import { isLoopbackHost } from '../address.ts';
import { GwError } from '../errors.ts';
import { type LocalGateway, localGateways, readKeyFile } from '../local-gateways.ts';

/** The Admin API to talk to. */
export interface Target {
  /** Without /apisix/admin or a final slash. */
  readonly url: string;
  readonly key: string | undefined;
}

const DEFAULT_URL = 'http://127.0.0.1:9180';

/** Flags come first, then the environment, then a gateway that this user is running. */
export function resolveTarget(flags: { server?: string; key?: string }, environment = process.env): Target {
  const running = localGateways();
  const usual = running.find((gateway) => isAt(gateway, new URL(DEFAULT_URL))) ?? running[0];
  const url = parseServer(flags.server ?? (environment.GW_ADMIN_URL || usual?.adminUrl || DEFAULT_URL));
  // A stored key goes only to the gateway that it belongs to.
  const key = flags.key ?? (environment.GW_ADMIN_KEY || storedKey(running.find((gateway) => isAt(gateway, url))));
  if (/[\x00-\x1f\x7f]/.test(key?.trim() ?? '')) {
    throw new GwError('USAGE', 'The admin key has a line break or another control character in it.', {
      fix: 'Check --key or GW_ADMIN_KEY.',
    });
  }
  return { url: url.origin + url.pathname.replace(/(\/apisix\/admin)?\/*$/, ''), key: key?.trim() };
}

function parseServer(text: string): URL {
  const withScheme = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/i.test(withScheme) && URL.canParse(withScheme)) return new URL(withScheme);
  throw new GwError('USAGE', `${text} is not the address of a gateway.`, { fix: `Give one such as ${DEFAULT_URL}.` });
}

function isAt({ adminUrl }: LocalGateway, url: URL): boolean {
  const own = new URL(adminUrl);
  return (
    own.origin === url.origin || (url.hostname === 'localhost' && isLoopbackHost(own.hostname) && own.port === url.port)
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

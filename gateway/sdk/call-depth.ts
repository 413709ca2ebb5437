// Counts calls within calls: a service may be a route of this gateway, and may lead back to its caller.
import { type Field, HeaderList, HeaderName } from '../http/headers.ts';
import { errorReply, type Reply } from '../http/reply.ts';
import type { PluginSetup } from './plugin.ts';
import type { RequestContext } from './request-context.ts';

export const CALL_DEPTH = new HeaderName('X-Gw-Call-Depth');
const MAX_DEPTH = 8;
const LOOP_DETECTED = 508;

const depthOf = ({ headers }: RequestContext): number => Math.max(0, Number(headers.get(CALL_DEPTH.key)) || 0);

export const nextDepth = (context: RequestContext): Field => CALL_DEPTH.with(depthOf(context) + 1);

export const isNestedTooDeeply = (context: RequestContext): boolean => depthOf(context) >= MAX_DEPTH;

export function refuseLoop(context: RequestContext, { log, owner }: PluginSetup): Reply | undefined {
  if (!isNestedTooDeeply(context)) return undefined;
  log.warn("calls are nested too deeply, as when a plugin's call leads back to itself", {
    rule: owner,
    client: context.peer.remoteAddress,
  });
  return errorReply(LOOP_DETECTED);
}

/** Every call starts from these, for `refuseLoop` to work. */
export function callHeaders(context: RequestContext): HeaderList {
  const headers = new HeaderList();
  headers.append(nextDepth(context));
  return headers;
}

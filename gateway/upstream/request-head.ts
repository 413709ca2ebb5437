import { FRAMING_ROLES, Role } from '../http/header-roles.ts';
import type { Context } from '../pipeline/context.ts';
import type { TargetNode } from './upstream.ts';

const REPLACED_ROLES = FRAMING_ROLES | Role.host | Role.expect | Role.forwardedFor | Role.realIp;

export function hostFor(context: Context, node: TargetNode): string {
  return node.hostHeader ?? context.upstreamHost ?? (context.exchange.head.authority || node.label);
}

/** The request line and headers for the upstream, short of the framing. */
export function requestHead(context: Context, host: string): string {
  const { method, upstreamPath, query, headers } = context;
  const client = context.peer.remoteAddress;
  const earlier = headers.getByRole(Role.forwardedFor);
  const target = query === '' ? upstreamPath : `${upstreamPath}?${query}`;
  return (
    `${method} ${target} HTTP/1.1\r\nHost: ${host}\r\n${headers.serialise(REPLACED_ROLES)}` +
    `X-Real-IP: ${client}\r\nX-Forwarded-For: ${earlier ? `${earlier}, ${client}` : client}\r\n`
  );
}

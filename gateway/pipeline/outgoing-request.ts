import { Role } from '../http/header-roles.ts';
import type { OutgoingRequest } from '../upstream/channel.ts';
import type { Context } from './context.ts';

export function outgoingRequest(
  context: Context,
  host: string,
  connection: OutgoingRequest['connection'],
): OutgoingRequest {
  const { method, upstreamPath, query, headers } = context;
  const clientAddress = context.peer.remoteAddress;
  const earlier = headers.getByRole(Role.forwardedFor);
  // A signature may cover the whole target, so a `?` with nothing after it stays.
  const sent = context.exchange.head.target;
  const bare = sent.length === upstreamPath.length + 1 && sent === `${upstreamPath}?` ? sent : upstreamPath;
  return {
    method,
    target: query === '' ? bare : `${upstreamPath}?${query}`,
    host,
    headers,
    clientAddress: context.upstreamRealIp ?? clientAddress,
    forwardedFor: earlier ? `${earlier}, ${clientAddress}` : clientAddress,
    bodyLength: context.body ? context.body.lengthToSend : context.exchange.head.bodyLength,
    connection,
  };
}

import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { connect } from 'node:net';
import { type Address, formatAddress } from '../../../src/address.ts';
import { tlsOptions } from '../channel.ts';
import type { TlsSource } from '../tls.ts';
import type { HealthChecks } from '../upstream.ts';
import { eventForStatus, type HealthEvent } from './board.ts';

export interface ProbeTarget {
  readonly address: Address;
  readonly hostname: string;
}

/** One active check, on a connection of its own. */
export function probe(
  target: ProbeTarget,
  active: HealthChecks['active'],
  tls: TlsSource,
): Promise<HealthEvent | undefined> {
  return new Promise<HealthEvent | undefined>((resolve) => {
    const finish = (event: HealthEvent | undefined): void => {
      clearTimeout(timer);
      attempt.destroy();
      resolve(event);
    };
    const attempt =
      active.type === 'tcp'
        ? connect(target.address, () => finish('success'))
        : send(target, active, tls).on('response', ({ statusCode = 0 }) => finish(eventForStatus(statusCode, active)));
    const timer = setTimeout(finish, active.timeout * 1000, 'timeout_failure');
    attempt.on('error', () => finish('tcp_failure'));
  }).catch(() => 'tcp_failure');
}

function send({ address, hostname }: ProbeTarget, active: HealthChecks['active'], tls: TlsSource) {
  const given = (active.req_headers ?? []).map((line) => line.split(/: *(.*)/s, 2));
  const options = {
    ...address,
    agent: false,
    method: active.http_method,
    path: active.http_path,
    headers: {
      host: hostname === address.host && !active.host ? formatAddress(address) : hostname,
      ...(active.http_req_body && { 'content-length': Buffer.byteLength(active.http_req_body) }),
      ...Object.fromEntries(given),
    },
  };
  const request =
    active.type === 'https'
      ? httpsRequest({ ...options, ...tlsOptions({ ...tls(), verify: active.https_verify_certificate }, hostname) })
      : httpRequest(options);
  return request.end(active.http_req_body);
}

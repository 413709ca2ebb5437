// How the gateway proves itself to the provider. openid-client's own methods cannot be given an algorithm,
// and escape `-` and `_` in a Basic login, which not every provider undoes.
import { createPrivateKey, randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import type { ServerMetadata } from 'openid-client';
import { canUse } from './check.ts';
import { AUTH_METHODS, type Conf } from './schema.ts';

export type Endpoint = 'token' | 'revocation' | 'introspection' | 'pushed_authorization_request';

export async function proveClient(
  conf: Conf,
  endpoint: Endpoint,
  server: ServerMetadata,
  body: URLSearchParams,
  headers: Headers,
): Promise<void> {
  const { client_id: id, client_secret: secret = '' } = conf;
  const method = methodFor(conf, endpoint, server);
  if (method === 'client_secret_basic') {
    headers.set('authorization', `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}`);
    return;
  }
  body.set('client_id', id);
  if (method === 'client_secret_post') body.set('client_secret', secret);
  if (!method?.endsWith('_jwt')) return;

  const isShared = method === 'client_secret_jwt';
  const { client_jwt_assertion_alg: chosen } = conf;
  const supported = server.token_endpoint_auth_signing_alg_values_supported;
  if (chosen && supported && !supported.includes(chosen))
    throw new Error(`the provider does not take ${chosen}; set client_jwt_assertion_alg to one of ${supported.join()}`);
  const alg = chosen ?? (isShared ? 'HS256' : 'RS256');
  const assertion = await new SignJWT({ iss: id, sub: id, jti: randomUUID() })
    .setProtectedHeader({ alg, typ: 'JWT', kid: isShared ? undefined : conf.client_rsa_private_key_id })
    .setAudience(conf.client_jwt_assertion_audience ?? String(server[`${endpoint}_endpoint`]))
    .setIssuedAt()
    .setExpirationTime(`${conf.client_jwt_assertion_expires_in}s`)
    .sign(isShared ? Buffer.from(secret) : createPrivateKey(conf.client_rsa_private_key ?? ''));
  body.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
  body.set('client_assertion', assertion);
}

/** Nothing for a public client. */
function methodFor(conf: Conf, endpoint: Endpoint, server: ServerMetadata): string | undefined {
  const usable = (methods: readonly string[]) => methods.find((method) => canUse(conf, method));
  if (endpoint === 'introspection') return usable([conf.introspection_endpoint_auth_method, ...AUTH_METHODS]);
  if (endpoint === 'pushed_authorization_request' && conf.par?.endpoint_auth_method)
    return conf.par.endpoint_auth_method;
  const { token_endpoint_auth_method: wanted } = conf;
  if (wanted === 'none') return undefined;
  const offered = server.token_endpoint_auth_methods_supported ?? [wanted, ...AUTH_METHODS];
  return usable(offered.includes(wanted) ? [wanted, ...offered] : offered);
}

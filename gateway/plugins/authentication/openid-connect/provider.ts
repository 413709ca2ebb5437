// The OpenID provider: its metadata, its keys, and openid-client set up to call it.
import { createLocalJWKSet, errors, type JSONWebKeySet, type JWTVerifyOptions, jwtVerify } from 'jose';
import { allowInsecureRequests, Configuration, clockTolerance, customFetch, type ServerMetadata } from 'openid-client';
import { describeError } from '../../../../src/errors.ts';
import { isObject, type JsonObject, tryParseJson, valueAt } from '../../../../src/json.ts';
import type { HeaderList, PluginSetup } from '../../api.ts';
import { type Endpoint, proveClient } from './client-auth.ts';
import { Fetched } from './fetching.ts';
import type { Conf } from './schema.ts';
import { call, fetchThrough } from './transport.ts';

type KeySet = ReturnType<typeof createLocalJWKSet>;

const METADATA_LIFE_MS = 86_400_000;

/** The token is at fault, and not the provider. The message is for the client. */
export class TokenRefused extends Error {}

export class Provider {
  readonly #conf: Conf;
  readonly #http: PluginSetup['http'];
  readonly #metadata: Fetched<ServerMetadata>;
  readonly #keys: Fetched<KeySet>;

  constructor(conf: Conf, http: PluginSetup['http']) {
    this.#conf = conf;
    this.#http = http;
    this.#metadata = new Fetched(() => this.#discover(), METADATA_LIFE_MS);
    this.#keys = new Fetched(async () => {
      const document = await this.#download('key set', (await this.metadata()).jwks_uri);
      return createLocalJWKSet(document as unknown as JSONWebKeySet);
    }, conf.jwk_expires_in * 1000);
  }

  metadata(): Promise<ServerMetadata> {
    return this.#metadata.get();
  }

  /** For calls to one endpoint, on behalf of one request. `fields` replace the library's in their forms. */
  async client(endpoint: Endpoint, headers: HeaderList, fields: Record<string, string> = {}): Promise<Configuration> {
    const conf = this.#conf;
    const ownEndpoint = endpoint === 'introspection' ? conf.introspection_endpoint : undefined;
    const server = ownEndpoint
      ? { issuer: conf.discovery, introspection_endpoint: ownEndpoint }
      : await this.metadata();
    const client = new Configuration(
      server,
      conf.client_id,
      { [clockTolerance]: conf.iat_slack },
      (_, __, body, sent) => {
        for (const [name, value] of Object.entries(fields)) body.set(name, value);
        return proveClient(conf, endpoint, server, body, sent);
      },
    );
    client[customFetch] = fetchThrough(conf, this.#http, headers);
    // The outbound client keeps the time.
    client.timeout = 0;
    allowInsecureRequests(client);
    return client;
  }

  /** The claims of a token that one of the published keys has signed. */
  async verify(token: string, options: JWTVerifyOptions): Promise<JsonObject> {
    const known = await this.#keys.get();
    try {
      return await verifyWith(known, token, options);
    } catch (error) {
      // A new key may also have come under an old id, or without one.
      const mayBeNewKey =
        error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed;
      const latest = mayBeNewKey ? await this.#keys.refetch() : known;
      if (latest === known) throw error;
      return verifyWith(latest, token, options);
    }
  }

  async #discover(): Promise<ServerMetadata> {
    const { discovery, par, accept_none_alg: acceptsNone } = this.#conf;
    const server = (await this.#download('discovery document', discovery)) as ServerMetadata;
    if (typeof server.issuer !== 'string') throw new Error('the discovery document has no issuer; check `discovery`');
    const algorithms = server.id_token_signing_alg_values_supported ?? ['RS256'];
    return {
      ...server,
      ...(par?.endpoint && { pushed_authorization_request_endpoint: par.endpoint }),
      id_token_signing_alg_values_supported: acceptsNone ? [...algorithms, 'none'] : algorithms,
    };
  }

  async #download(what: string, address: string | undefined): Promise<JsonObject> {
    try {
      const { status, body } = await call(this.#conf, this.#http, new URL(address ?? ''));
      const document = tryParseJson(body.toString());
      if (status === 200 && isObject(document)) return document;
      throw new Error(status === 200 ? 'it is not a JSON object' : `the status is ${status}`);
    } catch (error) {
      throw new Error(`cannot get the ${what} at ${address?.split('?', 1)[0]}: ${describeError(error)}`);
    }
  }
}

async function verifyWith(keys: KeySet, token: string, options: JWTVerifyOptions): Promise<JsonObject> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** For the log. openid-client's messages are general, and what went wrong is in their fields and causes. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { cause } = error;
  const challenge = Array.isArray(cause) ? valueAt(cause, [0, 'parameters']) : error;
  const details = [
    valueAt({ ...(challenge as object) }, ['error']),
    valueAt({ ...(challenge as object) }, ['error_description']),
    cause instanceof Response && `status ${cause.status}`,
    cause instanceof Error && describeError(cause),
  ];
  return [...new Set([describeError(error), ...details])].filter(Boolean).join(': ');
}

// The rules across fields. What APISIX stores although it cannot work is a warning, and fails closed when it is used.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import type { Path } from '../../../../src/json.ts';
import { invalid, type PluginSetup } from '../../api.ts';
import { AUTH_METHODS, type Conf, checksSignatures, OWN_PARAMETERS, takesBearer } from './schema.ts';

type Warn = PluginSetup['warn'];

const NESTED_NAMES = {
  use_par: 'par.enabled',
  pushed_authorization_request_endpoint: 'par.endpoint',
  pushed_authorization_request_endpoint_auth_method: 'par.endpoint_auth_method',
  use_dpop: 'dpop.enabled',
  dpop_signing_alg: 'dpop.signing_alg',
  dpop_private_key: 'dpop.private_key',
  dpop_public_jwk: 'dpop.public_jwk',
};
const CURVES: Readonly<Record<string, readonly [string, string]>> = {
  ES256: ['prime256v1', 'P-256'],
  ES512: ['secp521r1', 'P-521'],
};
const PRIVATE_JWK_FIELDS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k'];

export function checkConf(conf: Conf, warn: Warn): void {
  for (const [flat, nested] of Object.entries(NESTED_NAMES)) {
    if (flat in conf) throw invalid([flat], `is not a field; use \`${nested}\``);
  }
  checkSession(conf, warn);
  checkAddresses(conf, warn);
  checkClientSecret(conf);
  checkAuthMethods(conf, warn);
  checkDpop(conf, warn);
  if (conf.public_key !== undefined && !tryKey(createPublicKey, conf.public_key))
    warn(['public_key'], 'is not a PEM public key or certificate, so every bearer token is refused');
  for (const name of OWN_PARAMETERS) {
    if (conf.authorization_params?.[name] !== undefined)
      warn(['authorization_params', name], 'is left out: the gateway sets that argument itself');
  }
}

/** Whether the configuration has what it takes to prove the client in this way. */
export function canUse(conf: Conf, method: string): boolean {
  if (!(AUTH_METHODS as readonly string[]).includes(method)) return false;
  return Boolean(method === 'private_key_jwt' ? conf.client_rsa_private_key : conf.client_secret);
}

function checkSession(conf: Conf, warn: Warn): void {
  const { session } = conf;
  if (session?.storage === 'redis' && !session.redis)
    throw invalid(['session', 'redis'], 'is required with the storage `redis`');
  if (conf.bearer_only || session?.secret !== undefined) return;
  if (!takesBearer(conf))
    throw invalid(['session', 'secret'], 'is required for browser logins; for an API, set `bearer_only` instead');
  warn(['session', 'secret'], 'is missing, so there are no browser logins and only bearer tokens are taken');
}

function checkAddresses(conf: Conf, warn: Warn): void {
  const isUrl = (text: string): boolean => /^https?:\/\//i.test(text) && URL.canParse(text);
  const endpoints: [Path, string | undefined][] = [
    [['discovery'], conf.discovery],
    [['introspection_endpoint'], conf.introspection_endpoint],
    [['par', 'endpoint'], conf.par?.endpoint],
    [['redirect_uri'], conf.redirect_uri?.startsWith('/') ? undefined : conf.redirect_uri],
    [['proxy_opts', 'http_proxy'], conf.proxy_opts?.http_proxy],
    [['proxy_opts', 'https_proxy'], conf.proxy_opts?.https_proxy],
  ];
  for (const [path, address] of endpoints) {
    if (address !== undefined && !isUrl(address))
      warn(path, 'is not an http or https URL, so the requests that need it are refused');
  }
}

function checkClientSecret(conf: Conf): void {
  if (conf.client_secret !== undefined) return;
  if (conf.bearer_only) {
    if (checksSignatures(conf) || conf.introspection_endpoint_auth_method === 'private_key_jwt') return;
    throw invalid(['client_secret'], 'is required for introspection; or set `use_jwks` or `public_key`');
  }
  if (conf.use_pkce || conf.token_endpoint_auth_method === 'private_key_jwt') return;
  throw invalid(['client_secret'], 'is required for logins; a client that has none needs `use_pkce`');
}

/** Only those of the endpoints that this configuration calls. */
function checkAuthMethods(conf: Conf, warn: Warn): void {
  const { par, bearer_only: bearerOnly } = conf;
  const used: [Path, string][] = [];
  if (!bearerOnly) used.push([['token_endpoint_auth_method'], conf.token_endpoint_auth_method]);
  if (takesBearer(conf) && !checksSignatures(conf))
    used.push([['introspection_endpoint_auth_method'], conf.introspection_endpoint_auth_method]);
  if (!bearerOnly && par?.enabled && par.endpoint_auth_method)
    used.push([['par', 'endpoint_auth_method'], par.endpoint_auth_method]);

  for (const [path, method] of used) {
    if (canUse(conf, method)) {
      if (method.endsWith('_jwt')) checkAssertion(conf, method, warn);
      continue;
    }
    const needed = method === 'private_key_jwt' ? 'client_rsa_private_key' : 'client_secret';
    if (path[0] === 'par') throw invalid(path, `is \`${method}\`, which needs \`${needed}\``);
    // A public client leaves the default in place.
    if (path[0] === 'token_endpoint_auth_method' && ['client_secret_basic', 'none'].includes(method)) continue;
    const lack = (AUTH_METHODS as readonly string[]).includes(method)
      ? `needs \`${needed}\``
      : `is not one of ${AUTH_METHODS.join(', ')}`;
    warn(path, `${lack}, so another method is used`);
  }
}

function checkAssertion(conf: Conf, method: string, warn: Warn): void {
  const { client_jwt_assertion_alg: algorithm } = conf;
  const isShared = method === 'client_secret_jwt';
  if (algorithm && algorithm.startsWith('HS') !== isShared)
    throw invalid(['client_jwt_assertion_alg'], `must ${isShared ? '' : 'not '}be HS256 or HS512 with \`${method}\``);
  const problem = isShared ? undefined : keyProblem(conf.client_rsa_private_key ?? '', algorithm ?? 'RS256');
  if (problem && algorithm) throw invalid(['client_rsa_private_key'], problem);
  if (problem) warn(['client_rsa_private_key'], `${problem}; until then, the calls that need it fail`);
}

function checkDpop({ dpop }: Conf, warn: Warn): void {
  const path = ['dpop', 'public_jwk'];
  const secretPart = PRIVATE_JWK_FIELDS.find((field) => dpop?.public_jwk?.[field] !== undefined);
  if (secretPart) throw invalid([...path, secretPart], 'is part of a private key; remove it');
  if (!dpop?.enabled) return;
  const { private_key: pem, public_jwk: jwk, signing_alg: algorithm } = dpop;
  if (!pem) throw invalid(['dpop', 'private_key'], 'is required with `dpop.enabled`');
  if (!jwk) throw invalid(path, 'is required with `dpop.enabled`');
  const problem = keyProblem(pem, algorithm);
  if (problem) throw invalid(['dpop', 'private_key'], problem);
  for (const [field, own] of Object.entries(createPublicKey(pem).export({ format: 'jwk' }))) {
    if (jwk[field] === own) continue;
    if (field === 'kty' || field === 'crv') throw invalid([...path, field], `must be ${own} for ${algorithm}`);
    if (typeof jwk[field] !== 'string' || jwk[field] === '') throw invalid([...path, field], 'must be base64url text');
    warn([...path, field], "does not belong to `dpop.private_key`, so proofs carry that key's own");
  }
}

function keyProblem(pem: string, algorithm: string): string | undefined {
  const key = tryKey(createPrivateKey, pem);
  const [curve, name] = CURVES[algorithm] ?? [];
  const fits = curve ? key?.asymmetricKeyDetails?.namedCurve === curve : key?.asymmetricKeyType === 'rsa';
  return fits ? undefined : `must be a PEM private key, ${curve ? `EC on ${name}` : 'RSA'}, for ${algorithm}`;
}

function tryKey(read: (pem: string) => KeyObject, pem: string): KeyObject | undefined {
  try {
    return read(pem);
  } catch {
    return undefined;
  }
}

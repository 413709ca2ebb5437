import { isObject, tryParseJson } from '../../../../src/json.ts';
import { argumentValues, fromBytes, type PluginSetup, type Reply, type RequestContext } from '../../api.ts';
import type { JwtCredential } from './credential.ts';
import { issueToken } from './token.ts';

const refusal = (status: number, message: string): Reply => ({ status, body: { message } });

/** APISIX 2's `/apisix/plugin/jwt/sign?key=KEY&payload=JSON`. */
export function signEndpoint({ query }: RequestContext, setup: PluginSetup<JwtCredential>): Reply {
  const [key] = argumentValues(query, 'key');
  if (!key) return refusal(400, "Missing key: add ?key= and the consumer's key");
  const credential = setup.findCredential(key)?.conf;
  if (!credential) return refusal(404, 'No consumer has this key');
  const { signingKey, lifeSeconds } = credential;
  if (signingKey?.key.type !== 'secret')
    return refusal(400, 'This consumer has a public key; sign with its private key');
  const claims = tryParseJson(fromBytes(argumentValues(query, 'payload')[0] ?? '{}'));
  if (!isObject(claims)) return refusal(400, 'The payload must be a JSON object');
  const payload = { ...claims, key: fromBytes(key), exp: Math.floor(Date.now() / 1000) + lifeSeconds };
  return { status: 200, body: issueToken(payload, signingKey), headers: { 'Cache-Control': 'no-store' } };
}

import { createPublicKey, createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import type { JsonObject } from '../../../../src/json.ts';
import { invalid, type PluginSetup, type WithDefaults } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { ALGORITHMS, type SigningKey, suits } from './token.ts';

const SHARED_ALGORITHMS = ALGORITHMS.filter((name) => name.startsWith('HS'));
const PUBLIC_KEY_ALGORITHMS = ALGORITHMS.filter((name) => !name.startsWith('HS'));

export const credentialSchema = {
  type: 'object',
  properties: {
    key: { type: 'string', minLength: 1, description: "What a token's `key` claim names. It must be unique." },
    algorithm: {
      type: 'string',
      enum: ALGORITHMS,
      default: 'HS256',
      description: "The algorithm that the consumer's tokens must be signed with.",
    },
    secret: {
      type: 'string',
      generated: true,
      minLength: 1,
      description:
        'The shared secret of the `HS` algorithms. If neither it nor `algorithm` is given, the Admin API stores a random one, and keeps it while `key` stays the same.',
    },
    base64_secret: { type: 'boolean', default: false, description: 'Whether `secret` is in base64.' },
    public_key: { type: 'string', description: 'The PEM public key or certificate, for the other algorithms.' },
    exp: { type: 'integer', minimum: 1, default: 86400, description: 'The life in seconds of a token that gw issues.' },
    lifetime_grace_period: {
      type: 'integer',
      minimum: 0,
      default: 0,
      description: 'Seconds by which `exp` and `nbf` may be missed, for clocks that differ.',
    },
  },
  allOf: [
    onlyWhile('algorithm', SHARED_ALGORITHMS, ['secret', 'base64_secret']),
    onlyWhile('algorithm', PUBLIC_KEY_ALGORITHMS, ['public_key']),
  ],
  required: ['key'],
  encrypt_fields: ['secret'],
} as const;

type Conf = WithDefaults<typeof credentialSchema>;

export interface JwtCredential {
  /** Absent if the key does not suit the algorithm. */
  readonly signingKey: SigningKey | undefined;
  readonly lifeSeconds: number;
  readonly graceSeconds: number;
}

export function withRandomSecret(written: JsonObject, stored: JsonObject | undefined): JsonObject {
  if (['secret', 'algorithm', 'public_key'].some((field) => field in written) || !('key' in written)) return written;
  const kept = stored?.key === written.key ? stored?.secret : undefined;
  return { ...written, secret: kept ?? randomBytes(32).toString('base64') };
}

export function prepareCredential(conf: Conf, warn: PluginSetup['warn']): JwtCredential {
  const { algorithm } = conf;
  const key = algorithm.startsWith('HS') ? sharedKey(conf) : publicKey(conf);
  const isUsable = key.type === 'secret' || suits(algorithm, key);
  if (!isUsable)
    warn(['public_key'], `is of type ${key.asymmetricKeyType}, which ${algorithm} cannot use: it admits nobody`);
  return {
    signingKey: isUsable ? { algorithm, key } : undefined,
    lifeSeconds: conf.exp,
    graceSeconds: conf.lifetime_grace_period,
  };
}

function sharedKey({ algorithm, secret, base64_secret }: Conf): KeyObject {
  if (secret === undefined) throw invalid(['secret'], `is required when \`algorithm\` is ${algorithm}`);
  if (base64_secret && !/^[\w+/-]{2,}={0,2}$/.test(secret)) throw invalid(['secret'], 'is not base64');
  return createSecretKey(Buffer.from(secret, base64_secret ? 'base64' : 'utf8'));
}

function publicKey({ algorithm, public_key }: Conf): KeyObject {
  if (public_key === undefined) throw invalid(['public_key'], `is required when \`algorithm\` is ${algorithm}`);
  try {
    return createPublicKey(public_key);
  } catch {
    throw invalid(['public_key'], 'is not a PEM public key; give the whole file, with its line breaks');
  }
}

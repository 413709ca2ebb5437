import { createDecipheriv, createSecretKey, type KeyObject } from 'node:crypto';
import { isObject } from '../../../src/json.ts';
import { definePlugin, HeaderName, invalid, type Reply, toBytes } from '../api.ts';
import { headerName } from '../field-schemas.ts';
import { compileReservedHeaders } from './reserved-headers.ts';

const KEY_BYTES = 32;
const TAG_BYTES = 16;
/** The compact form, whose second part means nothing for a key that is used directly. */
const COMPACT = /^(?:bearer +)?([\w-]+=*)\.[\w-]*=*\.([\w-]+=*)\.([\w-]*=*)\.([\w-]+=*)$/i;

interface Token {
  readonly kid: unknown;
  /** As it was sent. */
  readonly header: string;
  readonly iv: Buffer;
  readonly ciphertext: Buffer;
  readonly tag: Buffer;
}

const refusal = (status: number, message: string): Reply => ({ status, body: { message } });

export const jweDecrypt = definePlugin({
  name: 'jwe-decrypt',
  priority: 2509,
  category: 'authentication',
  description:
    "Decrypts a JWE from a header with a consumer's secret, and gives the upstream the plaintext, with control " +
    "characters percent-encoded. A token that does not decrypt gets 400. The plugin uses the consumer's " +
    'secret, but does not authenticate the request as that consumer. So it does not satisfy `multi-auth` or ' +
    '`consumer-restriction`. Nothing in the plaintext, such as `exp`, is checked.\n\n' +
    'A token must be in the compact form, with or without `Bearer` before it. It must have the header ' +
    '`{"alg":"dir","enc":"A256GCM","kid":"KEY"}`, and must not be compressed. Its authentication tag may cover ' +
    "that header, as in RFC 7516 and JOSE libraries. It may also cover the ciphertext alone, as in APISIX's " +
    'documentation.',
  example: { header: 'X-Token', forward_header: 'X-User' },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      header: { ...headerName, default: 'Authorization', description: 'The header that carries the token.' },
      forward_header: {
        ...headerName,
        default: 'Authorization',
        description: "The header that gets the plaintext. The client's own never reaches the upstream.",
      },
      strict: { type: 'boolean', default: true, description: 'Whether a request without a token gets 403.' },
    },
  },
  credential: {
    identifiedBy: 'key',
    schema: {
      type: 'object',
      properties: {
        key: { type: 'string', minLength: 1, description: "What a token's `kid` names. It must be unique." },
        secret: { type: 'string', description: 'The AES key, of 32 bytes, or a reference to it.' },
        is_base64_encoded: { type: 'boolean', default: false, description: 'Whether `secret` is in base64.' },
      },
      required: ['key', 'secret'],
      encrypt_fields: ['secret'],
    },
    prepare({ secret, is_base64_encoded }) {
      const bytes = Buffer.from(secret, is_base64_encoded ? 'base64' : 'utf8');
      if (bytes.length === KEY_BYTES) return createSecretKey(bytes);
      const problem = `must ${is_base64_encoded ? 'decode to' : 'be'} ${KEY_BYTES} bytes, not ${bytes.length}`;
      throw invalid(['secret'], `${problem}; \`openssl rand -base64 32\` makes one for \`is_base64_encoded\``);
    },
  },

  compile(conf, setup) {
    setup.redactor.add(conf.header, conf.forward_header);
    const [source, target] = [conf.header.toLowerCase(), new HeaderName(conf.forward_header)];
    const removeReserved = compileReservedHeaders([conf.forward_header]);

    return {
      rewrite(context) {
        const { headers } = context;
        const text = headers.getAll(source)[0];
        if (text === undefined)
          return conf.strict ? refusal(403, 'missing JWE token in request') : removeReserved(context);
        const token = readToken(text);
        if (!token) return refusal(400, 'JWE token invalid');
        if (typeof token.kid !== 'string') return refusal(400, 'missing kid in JWE token');
        const key = setup.findCredential(toBytes(token.kid))?.conf;
        if (!key) return refusal(400, 'invalid kid in JWE token');
        const plaintext = decrypt(token, key, token.header) ?? decrypt(token, key, '');
        if (!plaintext) return refusal(400, 'failed to decrypt JWE token');
        context.markCaller(text);
        removeReserved(context);
        return plaintext.length > 0 ? headers.append(target.with(plaintext.toString('latin1'))) : undefined;
      },
    };
  },
});

function readToken(text: string): Token | undefined {
  const [, header = '', iv = '', ciphertext = '', tag = ''] = COMPACT.exec(text) ?? [];
  const decode = (part: string): Buffer => Buffer.from(part, 'base64url');
  try {
    const fields: unknown = JSON.parse(decode(header).toString());
    // As in APISIX, `alg` and `enc` choose nothing: only one cipher is tried.
    if (!isObject(fields) || 'zip' in fields || 'crit' in fields) return undefined;
    return { kid: fields.kid, header, iv: decode(iv), ciphertext: decode(ciphertext), tag: decode(tag) };
  } catch {
    return undefined;
  }
}

/** Nothing, unless the tag is right for the ciphertext and `alsoCovered`. OpenSSL compares it in constant time. */
function decrypt({ iv, ciphertext, tag }: Token, key: KeyObject, alsoCovered: string): Buffer | undefined {
  try {
    // Without a length, Node takes a tag that is short enough to guess.
    const decipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(alsoCovered)).setAuthTag(tag);
    return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
  } catch {
    return undefined;
  }
}

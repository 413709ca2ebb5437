import { createSecretKey, type KeyObject } from 'node:crypto';
import { definePlugin, errorReply, type Outcome, type Reply, type RequestContext } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { bodyLimit } from '../../field-schemas.ts';
import { httpDate } from '../../http-date.ts';
import { compileFallback, fallbackFields } from '../fallback.ts';
import {
  ALGORITHMS,
  hasDigestOf,
  isSignedBy,
  readSignature,
  type Signature,
  signedTexts,
  VERIFIED,
  type Verified,
} from './signature.ts';

const REFUSAL = "client request can't be validated";
const SCHEME = /^signature */i;
/** `Date.parse` would read any other date in the machine's own zone. */
const IN_GMT = / (GMT|UTC|\+0000)$/;

const description =
  'Identifies the consumer by an HMAC signature of the request, and answers 401 if that is missing or wrong. ' +
  'The client is not told the reason. The gateway logs it, at the level `info`. The upstream gets the same ' +
  'headers as with `key-auth`. Anybody who has seen a signed request can replay it, for as long as ' +
  '`clock_skew` allows.\n\n' +
  "The signed text is the key's id, and then a line for each name in `headers`, each ending in a line feed. " +
  '`@request-target` stands for the method, the path and the query. You may sign the path as it is sent, or ' +
  'decoded and normalised. APISIX accepts only the second form.';

export const hmacAuth = definePlugin({
  name: 'hmac-auth',
  priority: 2530,
  category: 'authentication',
  description,
  example: { signed_headers: ['@request-target', 'date'], hide_credentials: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      allowed_algorithms: {
        type: 'array',
        items: { type: 'string', enum: ALGORITHMS },
        minItems: 1,
        default: ALGORITHMS,
        description: 'A signature must use one of these.',
      },
      clock_skew: {
        type: 'integer',
        minimum: 1,
        default: 300,
        description: "Seconds by which `Date`, which a request must have, may differ from the gateway's clock.",
      },
      signed_headers: {
        type: 'array',
        items: { type: 'string', minLength: 1 },
        default: ['date'],
        description:
          'The headers that a signature must cover. Unless `@request-target` is among them, a client may make a ' +
          'signature that is valid for any path.',
      },
      validate_request_body: {
        type: 'boolean',
        default: false,
        description: "Require `Digest: SHA-256=BASE64` to be the body's. Add `digest` to `signed_headers` as well.",
      },
      max_req_body_size: bodyLimit('With `validate_request_body`, a body of more bytes gets 413.'),
      hide_credentials: {
        type: 'boolean',
        default: false,
        description: 'Remove the `Authorization` header before the request goes to the upstream.',
      },
      ...fallbackFields('hmac'),
    },
    allOf: [onlyWhile('validate_request_body', [true], ['max_req_body_size'])],
  },
  credential: {
    identifiedBy: 'key_id',
    schema: {
      type: 'object',
      properties: {
        key_id: {
          type: 'string',
          minLength: 1,
          maxLength: 256,
          description: "What a signature's `keyId` names. It must be unique.",
        },
        secret_key: { type: 'string', minLength: 1, maxLength: 256, description: 'The secret, or a reference to it.' },
      },
      required: ['key_id', 'secret_key'],
      encrypt_fields: ['secret_key'],
    },
    prepare: ({ secret_key }) => createSecretKey(Buffer.from(secret_key)),
  },

  compile(conf, setup) {
    const fallBack = compileFallback('hmac', conf, setup);
    const algorithms: readonly string[] = conf.allowed_algorithms;
    const required = conf.signed_headers.map((name) => name.toLowerCase());
    if (conf.validate_request_body && !required.includes('digest'))
      setup.warn(['signed_headers'], 'lacks digest, so whoever changes a body can change its Digest header too');

    function flawOf(context: RequestContext, signature: Signature, key: KeyObject): string | undefined {
      if (!algorithms.includes(signature.algorithm)) return 'its algorithm is not among allowed_algorithms';
      const date = context.headers.get('date') ?? '';
      const time = httpDate(date) ?? (IN_GMT.test(date) ? Date.parse(date) : Number.NaN);
      if (Number.isNaN(time)) return 'the request has no Date header in GMT';
      if (Math.abs(Math.floor(Date.now() / 1000) - time / 1000) > conf.clock_skew) return 'Date is outside clock_skew';
      const unsigned = required.find((name) => !signature.headers.some((signed) => signed.toLowerCase() === name));
      if (unsigned) return `it does not cover ${unsigned}`;
      const texts = signedTexts(context, signature);
      if (!texts) return 'it lists a header that the request lacks';
      return texts.some((text) => isSignedBy(key, text, signature)) ? undefined : 'it is not the HMAC of this request';
    }

    function refuse(context: RequestContext, cause: string): Outcome {
      if (!context.isDryRun)
        setup.log.info('a signature is not valid', { rule: setup.owner, client: context.peer.remoteAddress, cause });
      return fallBack(context, REFUSAL);
    }

    return {
      rewrite(context) {
        const header = context.headers.get('authorization');
        if (header === undefined) return fallBack(context, `${REFUSAL}: missing Authorization header`);
        if (conf.hide_credentials) context.headers.remove('authorization');
        if (!SCHEME.test(header))
          return fallBack(context, `${REFUSAL}: Authorization header does not start with 'Signature'`);
        const signature = readSignature(header.replace(SCHEME, ''));
        if (!signature) return refuse(context, 'it lacks keyId, algorithm or signature, or repeats a name');
        const known = setup.findCredential(signature.keyId);
        if (!known) return refuse(context, 'no consumer has its keyId');
        const flaw = flawOf(context, signature, known.conf);
        if (flaw) return refuse(context, flaw);
        const admit = (): void => {
          context.locals.set(VERIFIED, { header, keyId: signature.keyId } satisfies Verified);
          context.authenticate(known);
        };
        if (!conf.validate_request_body) return admit();
        // Last, so that only a consumer can make the gateway hold a body.
        return context.readBody(conf.max_req_body_size).then(async (body) => {
          if (!body) return tooLarge(context.bodyLength, conf.max_req_body_size);
          if (await hasDigestOf(body, context.headers.get('digest'))) return admit();
          return refuse(context, "Digest is not the body's SHA-256");
        });
      },
    };
  },
});

function tooLarge(size: number | undefined, limit: number): Reply {
  if (size === undefined) return errorReply(413);
  return { status: 413, body: { message: `request size ${size} is greater than the maximum size ${limit} allowed` } };
}

// What gzip and brotli have in common: which responses are compressed, their headers, and the streaming.

import { pipeline, type Transform } from 'node:stream';
import type { Zlib } from 'node:zlib';
import {
  type BodyFilter,
  HeaderName,
  hasSpareBytes,
  type Phases,
  type ResponseContext,
  type WithDefaults,
} from '../../api.ts';
import { tryHold } from '../../try-hold.ts';
import { addVary } from '../../vary.ts';
import { encodingOf } from '../changed-body.ts';
import { preferred } from './accept-encoding.ts';

export const compressionTraits = {
  category: 'transform',
  example: { types: ['text/html', 'application/json'] as string[], vary: true },
  dryRun: 'run',
  filtersLast: true,
} as const;

export const compressionFields = {
  types: {
    type: ['array', 'string'],
    items: { type: 'string', minLength: 1 },
    minItems: 1,
    pattern: '^\\*$',
    expected: 'a list such as ["application/json"], or "*"',
    default: ['text/html'],
    description: 'The media types to compress, or `*` for any.',
  },
  min_length: {
    type: 'integer',
    minimum: 1,
    default: 20,
    description: 'A body of fewer bytes is not compressed. A body of unknown length is always compressed.',
  },
  http_version: {
    type: 'number',
    enum: [1.1, 1],
    default: 1.1,
    description: 'The oldest HTTP version whose requests get compression.',
  },
  vary: {
    type: 'boolean',
    default: false,
    description: 'Whether to add `Vary: Accept-Encoding`, which any cache in front of the gateway needs.',
  },
} as const;

export const BEHAVIOUR =
  'It runs after all other plugins have changed the body. Whenever the upstream pauses, what has been ' +
  'compressed so far is sent, so streaming still works. If a route has both `gzip` and `brotli`, the ' +
  "q-values in the client's `Accept-Encoding` decide which is used. If they are equal, the plugin that runs " +
  'first is used. A compressed response has a weak `ETag` and no `Accept-Ranges`. A response is not ' +
  'compressed if it is a range, is already encoded, or has `Cache-Control: no-transform`. Nor is it ' +
  "compressed while the gateway's [byte budget](../operations.md#overload) has no room for another " +
  'compressor.';

export interface Encoder {
  /** Its name in `Accept-Encoding`. */
  readonly coding: string;
  /** The kind of flush that keeps what has been learnt of the body. */
  readonly flush: number;
  /** About how many bytes a compressor takes. */
  readonly memory: number;
  create(): Transform & Zlib;
}

type Conf = WithDefaults<{ type: 'object'; properties: typeof compressionFields }>;

interface Offer extends Encoder {
  readonly conf: Conf;
  takes(mediaType: string): boolean;
}

const OFFERS = Symbol('compression');
const CONTENT_ENCODING = new HeaderName('Content-Encoding');
const ETAG = new HeaderName('ETag');

/** These are about the plain bytes. */
const BYTE_HEADERS = ['accept-ranges', 'content-md5', 'digest', 'content-digest', 'repr-digest'];
const NEVER_COMPRESSED = new Set([204, 205, 206]);
const NO_TRANSFORM = /(^|,)\s*no-transform\s*(,|$)/i;
/** gRPC compresses message by message, and its clients read no other way. */
const GRPC = /^application\/grpc(\+|$)/;

/** Each instance makes an offer, and the first to see the body chooses among them all. */
export function compileCompression(conf: Conf, encoder: Encoder): Phases {
  const types = new Set([conf.types].flat().map(mediaTypeOf));
  const offer: Offer = { ...encoder, conf, takes: (type) => types.has('*') || types.has(type) };
  return {
    headerFilter({ locals }) {
      locals.set(OFFERS, [...((locals.get(OFFERS) as Offer[] | undefined) ?? []), offer]);
    },
    bodyFilter(context) {
      const offers = context.locals.get(OFFERS) as Offer[] | undefined;
      context.locals.delete(OFFERS);
      return offers && negotiate(context, offers);
    },
  };
}

function mediaTypeOf(contentType = ''): string {
  return (contentType.split(';', 1)[0] as string).trim().toLowerCase();
}

function negotiate(context: ResponseContext, offers: readonly Offer[]): BodyFilter | undefined {
  const { status, headers, bodyLength } = context.response;
  const type = mediaTypeOf(headers.get('content-type'));
  if (NEVER_COMPRESSED.has(status) || encodingOf(headers) !== 'identity' || GRPC.test(type)) return undefined;
  if (NO_TRANSFORM.test(headers.get('cache-control') ?? '')) return undefined;
  const etag = headers.get('etag');
  // A 304 says too little of its body to choose by. It must repeat the `Vary` and the `ETag` that the client holds.
  if (status === 304) {
    varyIfAsked(context, offers);
    if (etag && context.headers.get('if-none-match')?.includes(`W/${etag}`)) headers.set(ETAG.with(`W/${etag}`));
    return undefined;
  }

  const fitting = offers.filter(({ conf, takes }) => takes(type) && (bodyLength < 0 || bodyLength >= conf.min_length));
  varyIfAsked(context, fitting);
  const allowed = fitting.filter(({ conf }) => Number(context.version) >= conf.http_version);
  const encoder = preferred(allowed, context.headers.get('accept-encoding'));
  if (!encoder || !hasSpareBytes(encoder.memory) || !tryHold(context, encoder.memory)) return undefined;
  headers.set(CONTENT_ENCODING.with(encoder.coding));
  for (const key of BYTE_HEADERS) headers.remove(key);
  if (etag?.startsWith('"')) headers.set(ETAG.with(`W/${etag}`));
  else if (!etag?.startsWith('W/')) headers.remove(ETAG.key);
  return (chunks, response) => {
    // The first event may be long in coming, and until the head arrives the client is not connected.
    if (type === 'text/event-stream') response.sendHead();
    return compress(chunks, encoder);
  };
}

function varyIfAsked({ response: { headers } }: ResponseContext, offers: readonly Offer[]): void {
  if (offers.some(({ conf }) => conf.vary)) addVary(headers, 'Accept-Encoding');
}

function compress(chunks: AsyncIterable<Buffer>, { create, flush }: Encoder): AsyncIterable<Buffer> {
  const stream = create();
  // A flush costs bytes, so there is one only when the next chunk is not at hand.
  async function* flushingInPauses(): AsyncIterable<Buffer> {
    let pause: NodeJS.Immediate | undefined;
    try {
      for await (const chunk of chunks) {
        if (chunk.length === 0) continue;
        clearImmediate(pause);
        yield chunk;
        pause = setImmediate(() => stream.flush(flush));
      }
    } finally {
      clearImmediate(pause);
    }
  }
  // A failure also ends the stream, which is how its reader hears of it.
  return pipeline(flushingInPauses(), stream, () => {});
}

import { constants, createGzip } from 'node:zlib';
import { definePlugin } from '../../api.ts';
import { BEHAVIOUR, compileCompression, compressionFields, compressionTraits } from './compressor.ts';

const MAX_BUFFERED_BYTES = 1024 * 1024;
/** What zlib allocates with its default window and memory level. */
const DEFLATE_BYTES = 256 * 1024;

export const gzip = definePlugin({
  name: 'gzip',
  priority: 995,
  ...compressionTraits,
  description: `Compresses responses with gzip, for clients that accept it. ${BEHAVIOUR}`,
  schema: {
    type: 'object',
    properties: {
      ...compressionFields,
      comp_level: { type: 'integer', minimum: 1, maximum: 9, default: 1, description: '1 is fastest, 9 smallest.' },
      buffers: {
        type: 'object',
        default: { number: 32, size: 4096 },
        description: 'How much output may wait for a slow client, up to 1 MiB in all.',
        properties: {
          number: { type: 'integer', minimum: 1, default: 32, description: 'How many buffers.' },
          size: { type: 'integer', minimum: 1, default: 4096, description: 'Bytes in each. Under 64 counts as 64.' },
        },
      },
    },
  },

  compile(conf) {
    const chunkSize = Math.min(Math.max(conf.buffers.size, constants.Z_MIN_CHUNK), MAX_BUFFERED_BYTES);
    const readableHighWaterMark = Math.min(conf.buffers.number * chunkSize, MAX_BUFFERED_BYTES);
    const options = { level: conf.comp_level, chunkSize, readableHighWaterMark };
    return compileCompression(conf, {
      coding: 'gzip',
      flush: constants.Z_SYNC_FLUSH,
      memory: DEFLATE_BYTES + chunkSize,
      create: () => createGzip(options),
    });
  },
});

import { constants, createBrotliCompress } from 'node:zlib';
import { definePlugin } from '../../api.ts';
import { BEHAVIOUR, compileCompression, compressionFields, compressionTraits } from './compressor.ts';

export const brotli = definePlugin({
  name: 'brotli',
  priority: 996,
  ...compressionTraits,
  description: `Compresses responses with Brotli, for clients that accept it. ${BEHAVIOUR}`,
  schema: {
    type: 'object',
    properties: {
      ...compressionFields,
      comp_level: {
        type: 'integer',
        minimum: 0,
        maximum: 11,
        default: 6,
        description: '0 is fastest, 11 smallest. 10 and 11 are too slow for most live traffic.',
      },
      mode: { type: 'integer', minimum: 0, maximum: 2, default: 0, description: '0 for any data, 1 text, 2 fonts.' },
      lgwin: {
        type: 'integer',
        enum: [0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24],
        default: 19,
        description: 'The window is 2 to this power, in bytes. 0 leaves it to the compressor.',
      },
      lgblock: {
        type: 'integer',
        enum: [0, 16, 17, 18, 19, 20, 21, 22, 23, 24],
        default: 0,
        description: 'The largest block of input is 2 to this power, in bytes. 0 leaves it to the compressor.',
      },
    },
  },

  compile(conf) {
    const params = {
      [constants.BROTLI_PARAM_QUALITY]: conf.comp_level,
      [constants.BROTLI_PARAM_MODE]: conf.mode,
      [constants.BROTLI_PARAM_LGWIN]: conf.lgwin || constants.BROTLI_DEFAULT_WINDOW,
      [constants.BROTLI_PARAM_LGBLOCK]: conf.lgblock,
    };
    return compileCompression(conf, {
      coding: 'br',
      flush: constants.BROTLI_OPERATION_FLUSH,
      // The window, and as much again for the tables over it.
      memory: 2 * 2 ** (conf.lgwin || constants.BROTLI_DEFAULT_WINDOW),
      create: () => createBrotliCompress({ params }),
    });
  },
});

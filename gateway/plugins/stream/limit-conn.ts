import { compileConnectionLimit, limitConnSchema } from '../traffic/limit-conn.ts';
import { defineStreamPlugin } from './define.ts';

// APISIX's schema for streams leaves Redis out, but its code takes those fields all the same.
const { rules: _, rejected_msg: __, ...fields } = limitConnSchema.properties;

export const limitConn = defineStreamPlugin({
  name: 'limit-conn',
  priority: 1003,
  category: 'traffic',
  description:
    'Limits the TCP connections and UDP sessions that are open at once. A connection over the limit is closed. ' +
    'The counters belong to the object that has the plugin, and are separate from its counters for HTTP ' +
    'requests.',
  example: { conn: 10, burst: 5, default_conn_delay: 0.1, key: 'remote_addr' },
  schema: {
    type: 'object',
    properties: {
      ...fields,
      conn: { type: 'integer', minimum: 1, description: 'How many connections or sessions may be open.' },
      burst: { type: 'integer', minimum: 0, description: 'How many more than `conn` are delayed instead of refused.' },
      default_conn_delay: {
        ...fields.default_conn_delay,
        description: 'A new session is delayed by this many seconds for every `conn` sessions that are already open.',
      },
      only_use_default_delay: {
        ...fields.only_use_default_delay,
        description: 'It has no effect: on streams the delay is never adapted.',
      },
      key: {
        type: 'string',
        description: "What sessions are counted by. Where it has no value, the client's address is used.",
      },
      key_ttl: { ...fields.key_ttl, description: 'As for [requests](limit-conn.md).' },
      rejected_code: { ...fields.rejected_code, description: 'The status of a refusal, in logs and metrics.' },
      allow_degradation: { ...fields.allow_degradation, description: 'Admit a session that cannot be counted.' },
    },
    required: ['conn', 'burst', 'default_conn_delay', 'key'],
    allOf: limitConnSchema.allOf,
    encrypt_fields: limitConnSchema.encrypt_fields,
  },
  serviceSchema: limitConnSchema,
  compile: (conf, setup) => ({
    preread: compileConnectionLimit(conf, setup, {
      namespace: 'stream limit-conn',
      delays: (place, conn) => Math.floor((place - 1) / conn),
    }),
  }),
});

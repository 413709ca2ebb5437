// What generated objects may refer to: the recorder, a certificate, and one stored object of each kind.
import { execFileSync } from 'node:child_process';
import { createPublicKey } from 'node:crypto';
import { PREFIX } from '../harness/gateways.js';

export const HOST = `${PREFIX}-unvisited.invalid`;
export const KNOWN_ID = `${PREFIX}-known`;
const CONDITION = ['arg_a', '==', '1'];
const FUNCTION = 'return function(conf, ctx) end';

const CONDITIONS = [
  [CONDITION],
  [[CONDITION]],
  [['arg_a', '!', 'in', ['1', 2]]],
  [['arg_a', '~~', '^a+$']],
  [['arg_a', '~*', '(']],
  [['arg_a', '>', 'many']],
  [['arg_a', 'in', '1']],
  [['arg_a', 'has', 'x']],
  [['arg_a', '==']],
  [['arg_a', '==', null]],
  [['arg_a', '==', true]],
  [['arg_a', 'like', '1']],
  [['arg_a', '!=', '1']],
  [['arg_a', 'IN', ['1']]],
  [['remote_addr', 'ipmatch', '10.0.0.0/8']],
  [['remote_addr', 'ipmatch', ['10.0.0.0/8', 'nowhere']]],
  [['post_arg.items[*].b', 'has', 'x']],
  ['AND', CONDITION, CONDITION],
  ['!or', CONDITION, CONDITION],
  ['OR', CONDITION],
  [['OR', CONDITION, ['AND', CONDITION, CONDITION]]],
  CONDITION,
];

function certificate() {
  const args = 'req -x509 -newkey rsa:2048 -nodes -days 2 -keyout - -subj'.split(' ');
  const text = execFileSync('openssl', [...args, `/CN=${HOST}`], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [key, cert] = text.split(/(?=-----BEGIN CERTIFICATE)/);
  return { cert, key };
}

export function createWorld({ service }) {
  const { cert, key } = certificate();
  const upstream = { type: 'roundrobin', nodes: { [service.address]: 1 } };
  const plugins = { 'request-id': {} };
  return {
    service,
    upstream,
    cert,
    key,
    objects: {
      [`upstreams/${KNOWN_ID}`]: upstream,
      [`services/${KNOWN_ID}`]: { upstream },
      [`plugin_configs/${KNOWN_ID}`]: { plugins },
      [`consumer_groups/${KNOWN_ID}`]: { plugins },
      [`consumers/${KNOWN_ID}`]: { username: KNOWN_ID },
      [`ssls/${KNOWN_ID}`]: { type: 'client', cert, key },
    },
    addresses: [service.host, service.address, service.url, `${service.url}/a?b=c`, `ftp://${service.address}`, '/a'],
    texts: [
      [/^(upstream|service|plugin_config|group|client_cert)_id$/, KNOWN_ID],
      [/^(certs?|client_cert|ca)$/, cert],
      [/^(keys|client_key|private_key|client_rsa_private_key)$/, key],
      [/^public_key$/, createPublicKey(key).export({ type: 'spki', format: 'pem' })],
      [/^(uris|http_path|path|\w+_path)$/, '/gwcmp'],
      [/^(hosts|snis?)$/, HOST],
      [/(^|_)(host|remote_addrs?|server_addr|trusted_addresses)$/, service.host],
      [/(^|_)(ur[il]|endpoint|endpoint_addrs|proxy|discovery)$/, service.url],
      [/^(address|redis_cluster_nodes)$/, service.address],
      [/^(functions|pre_function)$/, FUNCTION],
      [/^filter_func$/, 'function(vars) return true end'],
      [/^script$/, 'return { access = function() end }'],
      [/^add$/, 'X-One: 1'],
    ],
    lists: [
      [/^(vars|filter|case|match|\w+_expr)$/, CONDITIONS],
      [
        /^regex_uri$/,
        [
          ['^/a', '/b'],
          ['^/a', '/b', '^/c', '/d'],
          ['^/a', '/b', '^/c'],
        ],
      ],
    ],
  };
}

// What sets one kind's commands apart from another's.

import { InvalidArgumentError } from 'commander';
import { type JsonObject, valueAt } from '../../src/json.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { nodesPatch } from '../../src/resources/node-text.ts';
import { BALANCERS, upstreamSchema } from '../../src/resources/schemas/upstream.ts';
import { parseFile } from '../../src/text/file.ts';
import { parseNode, repeated } from '../options.ts';
import {
  described,
  type FieldFlag,
  field,
  inlineUpstream,
  integer,
  name,
  oneOrMany,
  onOrOff,
  plugins,
  reference,
  text,
  upstreamId,
  websocket,
} from './fields.ts';
import { readFiles } from './read-files.ts';

/** Something that a new object cannot do without. */
export interface Need {
  /** Any one of these fields meets it. */
  readonly fields: readonly string[];
  readonly flag: FieldFlag;
  readonly question: string;
  /** The answer is not shown as it is typed. */
  readonly isSecret?: boolean;
  readonly problem: string;
  readonly fix: string;
}

export interface KindCommands {
  /** For the examples. */
  readonly id: string;
  readonly create: readonly [string, ...string[]];
  readonly update: string;
  readonly flags: readonly FieldFlag[];
  readonly needs?: readonly Need[];
  /** What `--key` may be mistaken for. `givenBy` has the flags which show that it was not. */
  readonly ownKey?: { readonly what: string; readonly flag: string; readonly givenBy: readonly string[] };
}

const MAX_FILE_BYTES = 1024 * 1024;
const contentOf = (path: string): string =>
  parseFile(path, MAX_FILE_BYTES, (content) => content.replaceAll('\r\n', '\n'));
const file = (
  flags: string,
  help: string,
  patchFor: (content: string, value: JsonObject) => JsonObject | Promise<JsonObject>,
): FieldFlag =>
  field(flags, help, String, (path, value) => {
    const content = contentOf(path);
    readFiles.set(content, path);
    return patchFor(content, value);
  });

const uri = oneOrMany('--uri <path>', 'a path, or a prefix that ends in *', 'uri');
const service = reference('--service <id>', "use an existing service's upstream and plugins", 'service_id', 'service');
const nodes = field('--node <node>', '[https://]HOST:PORT[=WEIGHT]; repeatable', repeated(parseNode), nodesPatch);
const status = onOrOff('--status <on|off>', 'whether it is in use', (isOn) => ({ status: Number(isOn) }));
const cert = file('--cert <file>', 'the certificate, with its chain, as PEM', async (pem, value) => ({
  cert: pem,
  ...(!value.sni && !value.snis && value.type !== 'client' && (await namesIn(pem))),
}));
const privateKey = file('--private-key <file>', 'its private key, as PEM', (key) => ({ key }));
const sni = oneOrMany('--sni <name>', "a name to serve it for (default: the certificate's own)", 'sni');
const protoContent = file('--content <file>', 'the .proto file', (content) => ({ content }));
const credentials = [
  field('--key-auth <key>', 'an API key for key-auth', String, (key) => ({ plugins: { 'key-auth': { key } } })),
  field('--basic-auth <user:password>', 'a login for basic-auth', parseLogin, ([username, password]) => ({
    plugins: { 'basic-auth': { username, password } },
  })),
  field('--jwt-auth <key[:secret]>', 'a key for jwt-auth, with its shared secret', splitAtColon, ([key, secret]) => ({
    plugins: { 'jwt-auth': { key, ...(secret && { secret }) } },
  })),
];

const destination = (label: string, ...more: string[]): Need => ({
  fields: ['upstream', 'upstream_id', 'service_id', ...more],
  flag: inlineUpstream,
  question: 'Where should it send, as HOST:PORT?',
  problem: `The ${label} has nowhere to send requests.`,
  fix: 'Add --upstream HOST:PORT, --upstream-id or --service.',
});
const need = (fields: readonly string[], flag: FieldFlag, question: string, what: string): Need => ({
  fields,
  flag,
  question,
  problem: `It needs ${what}.`,
  fix: `Add ${flag.option().flags}.`,
});
const aPlugin = need(['plugins'], plugins, 'Which plugin, as NAME or NAME=JSON?', 'a plugin');
const API_KEY = { what: 'API key', flag: '--key-auth', givenBy: ['keyAuth', 'basicAuth', 'jwtAuth', 'file'] };
const QUOTA = `--plugin 'limit-count={"count":10,"time_window":60}'`;

export const KIND_COMMANDS: Readonly<Record<KindName, KindCommands>> = {
  route: {
    id: '1',
    create: [
      "--id 1 --uri '/anything*' --upstream 127.0.0.1:8080",
      `--uri '/api/*' --upstream 127.0.0.1:8080 ${QUOTA}`,
    ],
    update: '--method GET,POST --set upstream.retries=2',
    flags: [
      uri,
      oneOrMany('--host <name>', 'only this host, such as *.example.com', 'host'),
      field('--method <names>', 'only these methods, such as GET,POST', repeated(parseMethods), (methods) => ({
        methods: methods.flat(),
      })),
      inlineUpstream,
      upstreamId,
      service,
      reference('--plugin-config <id>', "use an existing plugin config's plugins", 'plugin_config_id', 'plugin_config'),
      plugins,
      integer(
        '--priority <number>',
        'among routes with the same path, the one with the highest priority is tried first',
        'priority',
      ),
      websocket,
      status,
      name,
      ...described,
    ],
    needs: [
      need(['uri', 'uris'], uri, 'Which path, such as /orders or /api/*?', 'a path'),
      destination('route', 'plugins', 'plugin_config_id'),
    ],
  },
  service: {
    id: 'shop',
    create: ['shop --upstream 127.0.0.1:8080 --plugin key-auth'],
    update: '--host shop.example',
    flags: [
      field(
        '--host <name>',
        "the host for the service's routes that name no host; repeatable",
        repeated(String),
        (hosts) => ({
          hosts,
        }),
      ),
      inlineUpstream,
      upstreamId,
      plugins,
      websocket,
      name,
      ...described,
    ],
  },
  upstream: {
    id: 'web',
    create: ['web --node 127.0.0.1:8080=2 --node 127.0.0.1:8081 --health-check /health'],
    update: '--type least_conn',
    flags: [
      nodes,
      // The word that routes and services use.
      field('--upstream <node>', '', repeated(parseNode), nodesPatch, (option) => option.hideHelp().conflicts('node')),
      text('--type <balancer>', 'how a node is picked', 'type', BALANCERS),
      text('--hash-key <name>', 'for chash: the variable to hash, such as remote_addr', 'key'),
      text('--scheme <scheme>', 'the protocol that the nodes use', 'scheme', upstreamSchema.properties.scheme.enum),
      text(
        '--pass-host <mode>',
        "the Host header to send: the client's (pass), the node's (node) or upstream_host (rewrite)",
        'pass_host',
        upstreamSchema.properties.pass_host.enum,
      ),
      integer('--retries <number>', 'how many more tries a request gets when a node fails', 'retries'),
      field('--timeout <seconds>', 'the timeout for each of connecting, sending and reading', parseSeconds, (each) => ({
        timeout: { connect: each, send: each, read: each },
      })),
      field('--health-check <path>', 'probe each node at this path', String, (http_path) => ({
        checks: { active: { http_path } },
      })),
      name,
      ...described,
    ],
    needs: [need(['nodes', 'service_name'], nodes, 'Which server, as HOST:PORT?', 'a node')],
  },
  consumer: {
    id: 'john',
    create: ['john --key-auth k1'],
    update: '--group doe',
    ownKey: API_KEY,
    flags: [
      ...credentials,
      reference('--group <id>', 'its consumer group', 'group_id', 'consumer_group'),
      plugins,
      ...described,
    ],
  },
  credential: {
    id: 'john/laptop',
    create: ['john/laptop --key-auth k2'],
    update: '--key-auth k3',
    ownKey: API_KEY,
    flags: [...credentials, plugins, name, ...described],
    needs: [
      {
        ...need(['plugins'], credentials[0] as FieldFlag, 'Which API key? (It is not shown.)', 'a key'),
        isSecret: true,
        fix: 'Add --key-auth, --basic-auth or --jwt-auth.',
      },
    ],
  },
  consumer_group: {
    id: 'doe',
    create: [`doe ${QUOTA}`],
    update: '--set plugins.limit-count.count=20',
    flags: [plugins, name, ...described],
  },
  plugin_config: {
    id: 'guarded',
    create: ['guarded --plugin key-auth --plugin cors'],
    update: '--unset plugins.cors',
    flags: [plugins, name, ...described],
    needs: [aPlugin],
  },
  global_rule: {
    id: '1',
    create: ['1 --plugin prometheus'],
    update: '--plugin cors',
    flags: [plugins],
    needs: [aPlugin],
  },
  plugin_metadata: {
    id: 'datadog',
    create: ['datadog --set port=8125'],
    update: '--set namespace=edge',
    flags: [],
  },
  ssl: {
    id: 'shop',
    create: ['shop --cert cert.pem --private-key key.pem'],
    update: '--sni shop.example --sni www.shop.example',
    ownKey: { what: 'private key', flag: '--private-key', givenBy: ['privateKey', 'file'] },
    flags: [
      text('--type <type>', 'server: presented to clients; client: presented to upstreams', 'type', [
        'server',
        'client',
      ]),
      sni,
      cert,
      privateKey,
      file('--client-ca <file>', 'admit only clients with a certificate from this authority', (ca) => ({
        client: { ca },
      })),
      status,
      ...described,
    ],
    needs: [
      need(['cert'], cert, 'Which file has the certificate?', 'a certificate'),
      {
        ...need(['key'], privateKey, 'Which file has its private key?', 'a private key'),
        fix: 'Add --private-key <file>; --key is the admin key.',
      },
      need(['sni', 'snis', 'type'], sni, 'For which server name?', 'a server name'),
    ],
  },
  stream_route: {
    id: 'db',
    create: ['db --port 5432 --upstream 127.0.0.1:15432'],
    update: '--remote-addr 10.0.0.0/8',
    flags: [
      integer('--port <number>', "only this one of the gateway's stream ports", 'server_port'),
      text('--sni <name>', 'only this TLS server name', 'sni'),
      text('--remote-addr <range>', 'only these clients', 'remote_addr'),
      inlineUpstream,
      upstreamId,
      service,
      plugins,
      name,
      ...described,
    ],
    needs: [destination('stream route', 'plugins')],
  },
  secret: {
    id: 'vault/1',
    create: ['vault/1 --set uri=http://127.0.0.1:8200 --set prefix=kv/gw --set token=t0ken'],
    update: '--set prefix=kv/edge',
    flags: [],
  },
  proto: {
    id: '1',
    create: ['1 --content shop.proto'],
    update: '--desc Shop',
    flags: [protoContent, name, ...described],
    needs: [need(['content'], protoContent, 'Which .proto file?', 'its content')],
  },
  graphql_cost_decoration: {
    id: 'shop/1',
    create: ['shop/1 --set field_path=Query.products'],
    update: '--set add_value=2',
    flags: [name, ...described],
  },
};

/** Whether a new one may be left to get a number for its id. The others are known by a name. */
export function isNumbered(kind: KindName): boolean {
  const { methods, parent } = kinds[kind];
  return kind === 'global_rule' || (methods.includes('POST') && !parent);
}

export function unmetNeeds(kind: KindName, value: JsonObject): Need[] {
  return (KIND_COMMANDS[kind].needs ?? []).filter(({ fields }) =>
    fields.every((each) => valueAt(value, [each]) === undefined),
  );
}

function parseMethods(written: string): string[] {
  return written.split(',').map((method) => method.trim().toUpperCase());
}

function parseSeconds(written: string): number {
  if (!/^\d+(\.\d+)?s?$/.test(written)) throw new InvalidArgumentError('Give seconds, such as 5 or 0.5.');
  return Number.parseFloat(written);
}

function splitAtColon(written: string): string[] {
  return written.split(/:(.*)/s, 2);
}

function parseLogin(written: string): string[] {
  if (!written.includes(':')) throw new InvalidArgumentError('Give USER:PASSWORD.');
  return splitAtColon(written);
}

async function namesIn(pem: string): Promise<JsonObject> {
  const { X509Certificate } = await import('node:crypto');
  try {
    const { subjectAltName = '', subject } = new X509Certificate(pem);
    const snis = subjectAltName.match(/(?<=DNS:)[^,\s]+/g) ?? subject.match(/(?<=^CN=)\S+$/m);
    return snis ? { snis: [...new Set(snis)] } : {};
  } catch {
    // The gateway will say what is wrong with it.
    return {};
  }
}

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../scripts/spawn-gateway.js';
import { runGw } from '../support/cli.ts';
import { tempFile, tempFolder } from '../support/folders.ts';
import { KEY, startGateway } from '../support/gateway.ts';

/** V8 lists every script that it has, whether `import`, `require` or the bundle's loader brought it. */
const RECORDER = `
  import { writeFileSync } from 'node:fs';
  import { Session } from 'node:inspector';
  process.on('exit', () => {
    const urls = [];
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
    session.post('Debugger.enable');
    session.disconnect();
    writeFileSync(process.env.SCRIPTS_FILE, JSON.stringify(urls));
  });`;

/** Libraries that are joined into the bundle have no folder to be known by, only a text that they alone have. */
const JOINED = { undici: 'undici.error.UND_ERR', yaml: 'yaml.node.type', ajv: 'CodeGen = class' };
/** The same, for those that only some rule or command needs. */
const ON_DEMAND = {
  '@kubernetes/client-node': 'KubeConfig = class',
  '@opentelemetry/api': 'opentelemetry.js.api.',
  '@opentelemetry/otlp-transformer': 'ProtobufTraceSerializer = ',
  '@smithy/signature-v4': 'AWS4-HMAC-SHA256-PAYLOAD',
  graphql: 'Lexer = class',
  ink: 'ink-virtual-text',
  'json-p3': 'JSONPathEnvironment = class',
  'lru-cache': 'At least one of max, maxSize, or ttl is required',
  'openapi-sampler': 'skipNonRequired',
};
const OUTSIDE = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies);

const markedIn = (texts, marks) =>
  Object.keys(marks).filter((name) => texts.some((text) => text.includes(marks[name])));

/** `run` gets the environment to run one gw with, until it ends. */
async function loadedBy(run) {
  const GW_HOME = tempFolder();
  const SCRIPTS_FILE = join(GW_HOME, 'scripts.json');
  await run({ GW_HOME, SCRIPTS_FILE, NODE_OPTIONS: `--import=${pathToFileURL(tempFile('record.mjs', RECORDER))}` });
  const files = JSON.parse(readFileSync(SCRIPTS_FILE, 'utf8')).filter((url) => url.startsWith('file:'));
  const bundled = files.filter((url) => url.includes('/dist/bundle/')).map((url) => readFileSync(new URL(url), 'utf8'));
  const libraries = [
    ...OUTSIDE.filter((name) => files.some((url) => url.includes(`/node_modules/${name}/`))),
    ...markedIn(bundled, { ...JOINED, ...ON_DEMAND }),
  ];
  return { libraries, files: files.length };
}

test('--help loads no heavy library, and few files', async () => {
  const { libraries, files } = await loadedBy((env) => runGw(['--help'], env));
  expect(libraries).toEqual([]);
  expect(files).toBeLessThan(20);
});

test('a plain serve loads only the store and the validator', async () => {
  const { libraries, files } = await loadedBy(async (env) => (await spawnGateway({ home: env.GW_HOME, env })).stop());
  expect(libraries.filter((name) => name !== 'ajv')).toEqual(['lmdb']);
  expect(files).toBeLessThan(120);
});

test('the marks still find the joined libraries, in a command that needs them all', async () => {
  await using gateway = await startGateway();
  const args = ['diff', '-f', tempFile('rules.yaml', 'routes: []'), '--server', gateway.adminUrl, '--key', KEY];
  expect((await loadedBy((env) => runGw(args, env))).libraries).toEqual(expect.arrayContaining(Object.keys(JOINED)));
});

test('the marks still find the libraries that load on demand', () => {
  const files = readdirSync('dist/bundle').filter((file) => file.endsWith('js'));
  const texts = files.map((file) => readFileSync(join('dist/bundle', file), 'utf8'));
  expect(markedIn(texts, ON_DEMAND)).toEqual(Object.keys(ON_DEMAND));
});

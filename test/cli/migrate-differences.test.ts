// `gw migrate check` and docs/compatibility.md must tell of the same differences, in whatever words.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { builtInPlugins } from '../../gateway/plugins/built-in.ts';
import { differencesOf, PLUGIN_DIFFERENCES } from '../../src/migrate/plugin-differences/index.ts';

/** The plugins that the page names and the check has no finding for, each with the reason. */
const UNREPORTED = {
  'batch-requests': 'its finding is on the public-api that opens it',
  brotli: 'it is named only beside gzip',
  'client-control': "it differs only where a route's meets a global rule's, which one configuration does not show",
  'error-page': 'it only accepts more',
  'ip-restriction': 'it is named only as an example',
  'node-status': 'it only needs less set-up',
  'proxy-buffering': 'gw does what it asks for on every route',
  'server-info': 'it only needs less set-up',
  'traffic-label': 'only the status for a malformed rule differs',
};
/** What the page calls some plugins, besides their names. */
const KNOWN_AS = [
  [/^limit-/, /limiter|quota/i],
  [/-logger$/, /logger/i],
  [/^proxy-mirror$/, /mirror/i],
  [/^prometheus$/, /metrics/i],
  [/^(aws-lambda|azure-functions)$/, /cloud function/i],
  [/^openid-connect$/, /bearer token/i],
  [/^public-api$/, /batch-requests/],
];

const lines = readFileSync('docs/compatibility.md', 'utf8').split('\n');
const linesAbout = (plugin) =>
  lines.filter(
    (line) => line.includes(`\`${plugin}\``) || KNOWN_AS.some(([name, word]) => name.test(plugin) && word.test(line)),
  );

test('each plugin in the tables of the page has a finding, or a reason for having none', () => {
  const rows = lines.filter((line) => line.startsWith('|')).join('\n');
  const named = builtInPlugins.map(({ name }) => name).filter((name) => rows.includes(`\`${name}\``));
  const reported = new Set(PLUGIN_DIFFERENCES.flatMap(({ plugins }) => plugins));
  expect(named.length).toBeGreaterThan(30);
  expect(named.filter((name) => !reported.has(name) && !(name in UNREPORTED))).toEqual([]);
});

test('the page speaks of the plugin of each finding, and of the fields and headers that the finding names', () => {
  const unsupported = PLUGIN_DIFFERENCES.flatMap(({ plugins, problem }) => {
    const said = plugins.flatMap(linesAbout).join('\n');
    const missing = (problem.match(/`[^`]+`/g) ?? []).filter((term) => !said.includes(term));
    return said === '' || missing.length > 0 ? [{ problem, missing }] : [];
  });
  expect(unsupported).toEqual([]);
});

test.each([
  ['cors', { allow_origins: 'https://a.example/,https://b.example' }, { allow_origins: 'https://a.example' }],
  ['proxy-rewrite', { headers: { set: { host: 'a' } } }, { host: 'a', headers: { set: { 'X-Host': 'a' } } }],
  ['traffic-split', { rules: [{ weighted_upstreams: [{ weight: 0 }] }] }, { rules: [{ weighted_upstreams: [{}] }] }],
  ['request-validation', { body_schema: { default: {} } }, { body_schema: { format: 'email' } }],
  ['opa', { with_consumer: true }, { with_consumer: false }],
])('%s gets a warning only for a configuration that differs', (plugin, differing, alike) => {
  const warnings = (conf) => differencesOf(plugin, conf).filter(({ severity }) => severity === 'warning').length;
  expect([warnings(differing), warnings(alike)]).toEqual([1, 0]);
});

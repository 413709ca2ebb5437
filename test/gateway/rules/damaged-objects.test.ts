// Anyone can write anything to etcd, and an object that made the rules throw would stop all changes.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLog } from '../../../gateway/base/log.ts';
import { builtInPlugins } from '../../../gateway/plugins/built-in.ts';
import { createRuntime } from '../../../gateway/server/runtime.ts';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { withValueAt } from '../../../src/json.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const plugins = { 'key-auth': { key: 'k' } };
const SOUND = {
  'routes/1': {
    uri: '/',
    host: 'a',
    methods: ['GET'],
    priority: 1,
    vars: [['uri', '==', '/']],
    service_id: 1,
    plugins,
  },
  'routes/2': { uris: ['/'], hosts: ['a'], remote_addrs: ['::1'], plugin_config_id: 1, name: 'n', status: 1, upstream },
  'routes/3': { uri: '/', service_id: 1, timeout: { read: 1 } },
  'services/1': { hosts: ['a'], name: 'n', upstream_id: 1, plugins },
  'upstreams/1': upstream,
  'plugin_configs/1': { plugins },
  'global_rules/1': { plugins },
  'consumer_groups/1': { plugins },
  'consumers/ada': { username: 'ada', group_id: 1, labels: { custom_id: 'x' }, plugins },
  'consumers/ada/credentials/1': { plugins },
  'ssls/1': { sni: 'a', snis: ['b'], cert: '', key: '', client: { ca: '' } },
  'stream_routes/1': { sni: 'a', remote_addr: '::1', server_addr: '::1', server_port: 1, service_id: 1 },
  'services/1/graphql_cost_decorations/1': { field_path: 'a' },
};
const JUNK = [null, undefined, true, -1, '', '\0', '*', [], [null], [[]], {}, { toString: 1 }, [{ toString: 1 }]];

const pathsIn = (value) =>
  typeof value === 'object'
    ? Object.entries(value).flatMap(([key, item]) => [[key], ...pathsIn(item).map((path) => [key, ...path])])
    : [];

test('no damage to an object keeps the rules from taking a change', async () => {
  const log = createLog('error', () => {});
  const runtime = createRuntime(
    resolveSettings({}),
    builtInPlugins,
    { counters: () => ({}), sharedState: { listen() {} } },
    log,
  );
  const paths = pathsIn(SOUND).filter(({ length }) => length > 1);
  const damage = fc.tuple(fc.constantFrom(...paths), fc.constantFrom(...JUNK));
  const property = fc.property(fc.array(damage, { minLength: 1, maxLength: 12 }), (damages) => {
    const objects = damages.reduce((all, [path, junk]) => withValueAt(all, path, junk), SOUND);
    const changes = Object.entries(objects).map(([key, value]) => ({ key, entry: { key, value, createdIndex: 1 } }));
    expect(runtime.rules.apply({ changes, secrets: [] })).toHaveLength(changes.length);
  });
  fc.assert(property, { seed: 1, numRuns: 600 });
  await runtime.close();
});

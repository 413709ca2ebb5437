import { KEY } from '../gateway.js';

const COUNT = 10_000;

const routes = (upstream) =>
  Array.from({ length: COUNT }, (_, index) => ({
    kind: 'route',
    id: `r${index}`,
    value: {
      uri: `/app/${index}/*`,
      plugins: { 'proxy-rewrite': { uri: '/' }, 'limit-count': { count: 100, time_window: 60 } },
      upstream,
    },
  }));

const withRoutes = ({ apply, upstream }) => apply(routes(upstream));

function expectCount(found, wanted) {
  if (found !== wanted) throw new Error(`got ${found}, not ${wanted}`);
}

export const rows = [
  {
    name: 'applying 10,000 objects',
    rssMb: 400,
    async run(scene) {
      await withRoutes(scene);
      expectCount((await scene.admin('/gw/status')).objects.route, COUNT + 1);
    },
  },
  {
    name: 'the keyless /v1/routes, with 10,000',
    rssMb: 400,
    prepare: withRoutes,
    async run({ controlUrl }) {
      expectCount((await (await fetch(`${controlUrl}/v1/routes`)).json()).length, COUNT + 1);
    },
  },
  {
    name: 'listing 10,000 routes, their revision, and a replay over them',
    rssMb: 500,
    prepare: withRoutes,
    async run({ admin }) {
      expectCount((await admin('/apisix/admin/routes?uri=app')).list.length, COUNT);
      const { revision, list } = await admin('/gw/rules');
      expectCount(list.length, COUNT + 1);
      expectCount((await admin(`/gw/history/${revision}`)).changes.length, COUNT);
      expectCount((await admin('/gw/replay', { rules: [], requests: [] })).kept, COUNT + 1);
    },
  },
  {
    name: 'dry runs of 60 MiB of [{},{},…], two at once',
    rssMb: 600,
    async run({ adminUrl }) {
      const body = Buffer.from(`{"edits":[${'{},'.repeat(20 * 1024 * 1024)}{}]}`);
      const call = () =>
        fetch(`${adminUrl}/gw/apply?dry_run=true`, { method: 'POST', headers: { 'x-api-key': KEY }, body });
      for (const { status } of await Promise.all([call(), call()])) expectCount(status, 400);
    },
  },
];

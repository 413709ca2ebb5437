import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runInSlices } from '../../../gateway/base/time-slices.ts';
import { byKind } from '../../../gateway/telemetry/traffic/meter.ts';
import { Minute } from '../../../gateway/telemetry/traffic/minute.ts';
import { bucketOf, emptyTally, figuresOf } from '../../../gateway/telemetry/traffic/tally.ts';
import { TallyTable } from '../../../gateway/telemetry/traffic/tally-table.ts';

const request = fc.record({
  id: fc.nat(40).map(String),
  status: fc.constantFrom(200, 404, 502),
  ms: fc.integer({ min: 1, max: 1e6 }).map((micros) => micros / 10),
});

test('the sum of many seconds has exact counts, and a 95th percentile within 5% of the true one', () => {
  const seconds = fc.array(fc.array(request, { size: 'large' }), { maxLength: 5 });
  fc.assert(
    fc.property(seconds, (all) => {
      const [table, sum] = [new TallyTable(), new TallyTable()];
      for (const second of all) {
        for (const { id, status, ms } of second) table.count(id, status, ms, bucketOf(ms));
        sum.addAtOnce(structuredClone(table.drain()));
      }
      for (const id of new Set(all.flat().map(({ id }) => id))) {
        const own = all.flat().filter((each) => each.id === id);
        const having = (wanted) => own.filter(({ status }) => status === wanted).length;
        const p95 = own.map(({ ms }) => ms).sort((a, b) => a - b)[Math.ceil(own.length * 0.95) - 1];
        const figures = figuresOf(sum.get(id));
        expect(figures).toMatchObject({ requests: own.length, status_4xx: having(404), status_5xx: having(502) });
        expect(Math.abs(figures.p95_ms / p95 - 1)).toBeLessThan(0.05);
        expect(table.get(id).requests).toBe(0);
      }
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('a past minute with too many routes keeps the failing and the busiest', async () => {
  const tables = byKind(() => new TallyTable());
  for (let id = 0; id < 10_500; id++) tables.route.count(String(id), id === 10_400 ? 502 : 200, 1, 0);
  tables.route.count('10499', 200, 1, 0);
  const minute = new Minute(0);
  await runInSlices(minute.add({ total: emptyTally(), objects: byKind((kind) => tables[kind].drain()) }));
  await runInSlices(minute.pack());
  const requestsOf = (id) => minute.figures({ kind: 'route', id }).requests;
  expect(['9997', '9998', '10400', '10499'].map(requestsOf)).toEqual([1, 0, 1, 2]);
});

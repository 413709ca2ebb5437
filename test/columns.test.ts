import { expect, test } from 'vitest';
import { OBJECT_COLUMNS } from '../src/resources/column-hints.ts';
import { fitCell, fitColumns, measureColumns, totalWidth } from '../src/text/columns.ts';
import { shortened, widthOf } from '../src/text/width.ts';

const HEADINGS = ['ID', 'NAME', 'URI', 'UPSTREAM', 'STATUS'];
const ROWS = Array.from({ length: 300 }, (_, index) => [
  index === 7 ? 'a-very-long-identifier-made-by-a-controller' : String(index + 1),
  `catalog items of region ${index}`,
  `/api/v2/catalog/items/region-${index}/*`,
  `upstream/backend-${index % 5}`,
  'on',
]);

function table(room, headings = HEADINGS, rows = ROWS, hints = OBJECT_COLUMNS) {
  const measures = measureColumns(headings, rows, hints);
  const widths = fitColumns(measures, room);
  const shown = (row) => row.flatMap((cell, at) => (widths[at] ? fitCell(cell, widths[at], measures[at]).trim() : []));
  return { widths, headings: shown(headings), rows: rows.map(shown) };
}

test.each([
  { room: 200, kept: HEADINGS },
  { room: 90, kept: ['ID', 'NAME', 'URI', 'UPSTREAM'] },
  { room: 62, kept: ['ID', 'URI', 'UPSTREAM'] },
  { room: 36, kept: ['ID', 'URI'] },
  { room: 10, kept: ['ID'] },
])('$room columns keep $kept', ({ room, kept }) => {
  expect(table(room).headings).toEqual(kept);
});

test('one long id gets only the room that is left over', () => {
  expect(table(90).widths[0]).toBeLessThan(10);
  expect(table(90).rows[299]).toEqual(ROWS[299].slice(0, 4));
  expect(table(200).rows[7]).toEqual(ROWS[7]);
});

test('shortened paths still differ from each other', () => {
  const paths = table(28).rows.map(([, path]) => path);
  expect(paths[299]).toMatch(/….*299\/\*$/);
  expect(new Set(paths).size).toBe(300);
});

test.each([
  ['checkout-service-v2', 11, '', 'check…ce-v2'],
  ['/api/v2/catalog/items', 14, '/api/v2/', '…catalog/items'],
  ['注文注文注文注文', 8, '', '注文…文'],
  ['short', 5, '', 'short'],
])('%s in %i columns, after "%s", is %s', (text, width, sharedStart, shown) => {
  expect(shortened(text, width, sharedStart)).toBe(shown);
});

test('a table never takes more than its room, and a figure is whole or absent', () => {
  const rows = ROWS.slice(0, 9).map(([id, name]) => [id, `${name} 注文 👩‍👩‍👧`, '12345.6']);
  for (let room = 1; room < 100; room++) {
    const fitted = table(room, ['ID', 'NAME', 'RATE'], rows, { RATE: { rank: 0, shape: 'figure' } });
    expect(totalWidth(fitted.widths)).toBeLessThanOrEqual(room);
    expect([0, 7]).toContain(fitted.widths[2]);
    expect(Math.max(...fitted.rows.map((row) => widthOf(row.join('  '))))).toBeLessThanOrEqual(room);
  }
});

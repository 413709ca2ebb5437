// The order that docs/architecture.md gives.

import { describe, expect, test } from 'vitest';
import { builtInPlugins } from '../gateway/plugins/built-in.ts';
import { classesImportedBy, cyclesIn, importsAgainst, importsUnder, stringsIn } from './support/imports.ts';

/** Each part imports only those before it. */
const ORDERS = {
  gateway: `base http routing tls outbound store state secrets sdk bodies upstream pipeline telemetry lua plugins
    rules admin settings server migration kubernetes`,
  tui: 'text terminal widgets session commands screens changes forms plugins watch resources app main.ts',
  workshop: 'catalogue services storage stacks checks text terminal runner view',
};

describe.each(Object.keys(ORDERS))('%s/', (top) => {
  const order = ORDERS[top].split(/\s+/);
  const imports = importsUnder(top);

  test('has the parts that its order lists, and no others', () => {
    const parts = new Set([...imports.keys()].map((file) => file.split('/')[1]));
    expect([...parts].sort()).toEqual(order.toSorted());
  });

  test('has no import of a later part', () => {
    expect(importsAgainst(order, top, imports)).toEqual([]);
  });

  test('has no cycle', () => {
    expect(cyclesIn(imports)).toEqual([]);
  });
});

test.each(['src', 'cli'])('%s/ has no cycle', (top) => {
  expect(cyclesIn(importsUnder(top))).toEqual([]);
});

test('the plugin contract names no class of the implementation', () => {
  const named = new Set([...importsUnder('gateway/sdk').keys()].flatMap(classesImportedBy));
  // Plugins make these themselves, and the package exports them.
  const values = ['HeaderList from gateway/http/headers.ts', 'HeaderName from gateway/http/headers.ts'];
  expect([...named].sort()).toEqual(values);
});

test('the core names no plugin', () => {
  const names = new Set(builtInPlugins.map(({ name }) => name));
  // The controller is a client that writes plugins into rules, and `gzip` is a content coding too.
  const core = [...importsUnder('gateway')].filter(([file]) => !/^gateway\/(plugins|kubernetes)\//.test(file));
  const named = core.flatMap(([file]) =>
    stringsIn(file)
      .filter((text) => names.has(text))
      .map((text) => `${file}: ${text}`),
  );
  const imported = core.flatMap(([file, targets]) =>
    targets.filter((target) => /^gateway\/plugins\/.*\//.test(target)).map((target) => `${file}: ${target}`),
  );
  expect([...named, ...imported]).toEqual(['gateway/bodies/unpack.ts: gzip']);
});

test('the checks find a cycle and an import of a later part', () => {
  const imports = new Map([
    ['top/low/a.ts', ['top/high/b.ts']],
    ['top/high/b.ts', ['top/low/a.ts', 'other/c.ts']],
  ]);
  expect(cyclesIn(imports)).toEqual(['top/low/a.ts -> top/high/b.ts -> top/low/a.ts']);
  expect(importsAgainst(['low', 'high'], 'top', imports)).toEqual(['top/low/a.ts -> top/high/b.ts']);
});

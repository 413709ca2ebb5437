import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lua, startLua } from '../../support/lua.ts';

const rows = [
  ...readFileSync('docs/lua.md', 'utf8').matchAll(/^\| (`(?:ngx|core|require)[^`]*`|Other modules) +\| (.*) \|$/gm),
];

test.each(rows.map(([, where, names]) => [where, names]))(
  'all that the manual lists under %s exists',
  async (where, names) => {
    const gw = await startLua();
    const reads = [...names.matchAll(/`([\w.-]+)`/g)].map(([, name]) =>
      where.startsWith('`') ? `${where.slice(1, -1)}.${name}` : `require("${name}")`,
    );
    await gw.route('/', lua(`${reads.map((read) => `assert(${read} ~= nil)`).join('\n')} return 204`));
    expect([reads.length > 0, (await gw.request('/')).status, gw.log()]).toEqual([true, 204, '']);
  },
);

import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { tempFolder } from '../support/folders.ts';

test('a checkout that is not built says how to build it, in one line', () => {
  const copy = join(tempFolder(), 'bin', 'gw.mjs');
  cpSync(GW, copy);
  expect(spawnSync(process.execPath, [copy], { encoding: 'utf8' })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: gw is not built yet\. .*npm run build.*\n$/),
  });
});

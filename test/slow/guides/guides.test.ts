// Follows each guide, and checks what it shows. `npm run test:docs -- -u` writes changed output into the guide.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { NOT_RUN } from '../doc-commands-table.ts';
import { cannotFollow, follow, isServer } from './reader.ts';
import { shows, stepsOf } from './transcript.ts';

const read = (name) => readFileSync(`docs/guides/${name}`, 'utf8');
const guides = readdirSync('docs/guides').filter((name) => name !== 'README.md');

const isRun = ({ command, shown }) =>
  !command || shown !== undefined || isServer(command) || !NOT_RUN.some(([pattern]) => pattern.test(command));
const startsGateway = ({ command }) => command?.startsWith('gw serve');
const statusOf = ({ command }) => command?.match(/# exits with (\d+)/)?.[1] ?? '0';

test.skipIf(cannotFollow()).each(guides)('%s shows what its commands print', async (name) => {
  const page = read(name);
  const own = stepsOf(page).filter(isRun);
  const setUp = stepsOf(read('README.md')).filter(
    (step) => isRun(step) && !(startsGateway(step) && own.some(startsGateway)),
  );
  const results = await follow([...setUp, ...own]);

  for (const step of results) expect.soft(step.status, `${step.command}\n${step.printed}`).toBe(statusOf(step));
  const outdated = results
    .slice(setUp.length)
    .filter(({ shown, printed }) => shown !== undefined && !shows(shown, printed));
  const current = outdated.reduceRight(
    (text, { start, end, printed }) => text.slice(0, start) + printed + text.slice(end),
    page,
  );
  await expect(current).toMatchFileSnapshot(resolve('docs/guides', name));
});

test.each([
  ['port 8080\n', 'port 8080\n', true],
  ['port 8080\n', 'port 8081\n', false],
  ['port 8080\n', 'port 8080\nand more\n', false],
  ['', 'an error\n', false],
  ['200 OK\n…\nbody\n', '200 OK\nA: 1\nB: 2\nbody\n', true],
  ['200 OK\n…\nbody\n', '502\nA: 1\nbody\n', false],
  ['token ey….\n', 'token eyJh.\n', true],
  ['12:00:01  200  3 ms\n', '09:15:44 200 12.5 ms\n', true],
  ['12:00:01  200  3 ms\n', '12:00:01  404  3 ms\n', false],
])('whether %j shows %j is %s', (shown, printed, expected) => {
  expect(shows(shown, printed)).toBe(expected);
});

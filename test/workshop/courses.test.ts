import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { textOf } from '../../tui/text/line.ts';
import { Catalogue } from '../../workshop/catalogue/catalogue.ts';
import { filledIn } from '../../workshop/catalogue/placeholders.ts';
import { bannerLines } from '../../workshop/view/banner.ts';
import { tempFolder } from '../support/folders.ts';
import { COURSE, LESSON, newWorkshop } from '../support/workshop.ts';

test('the built-in lessons are as many as the docs say, and their solutions fit 80 columns', () => {
  const { lessons } = Catalogue.withOwn(tempFolder());
  for (const page of ['README.md', 'docs/workshop.md'])
    expect(readFileSync(page, 'utf8')).toMatch(new RegExp(`\\b${lessons.length} (short )?lessons`));
  const url = 'http://127.0.0.1:19080';
  const solutions = filledIn(lessons, { admin: url, proxy: url }).flatMap(({ solution }) => Object.values(solution));
  expect(solutions.flatMap((script) => script.split('\n')).filter((line) => line.length > 80)).toEqual([]);
});

test('every built-in lesson has a wrong answer, and a task that fits the banner at 80x24', () => {
  const url = 'http://127.0.0.1:19080';
  const values = { admin: url, proxy: url, metrics: url, secret: '0123456789ab' };
  const lessons = filledIn(Catalogue.withOwn(tempFolder()).lessons, values);
  const isCut = (lesson) =>
    bannerLines({ active: { lesson } }, { name: '', keys: [] }, { width: 80, height: 24 }).some((line) =>
      line.map(textOf).join('').endsWith('… F2'),
    );
  expect(lessons.filter((lesson) => !lesson.wrong_answers?.length || isCut(lesson)).map(({ id }) => id)).toEqual([]);
  expect(isCut({ ...lessons[0], task: 'word '.repeat(200) })).toBe(true);
});

test("a released course opens, and its lessons and the built-in ones keep that release's numbers", () => {
  const folder = tempFolder();
  cpSync('test/fixtures/released/courses/0.1.0', folder, { recursive: true });
  const catalogue = Catalogue.withOwn(folder);
  expect(['11', '22', '45', '46', '47'].map((number) => catalogue.find(number)[0].id)).toEqual([
    'basics/group',
    'observability/misrouted',
    'kubernetes/shift-traffic',
    'team/teapot',
    'incidents/checkout-is-down',
  ]);
});

test('a slip in a course is named, and does not keep the workshop from stopping', async () => {
  const workshop = await newWorkshop();
  workshop.write('courses/team/course.yaml', 'titel: x');
  expect((await workshop.run('list')).stderr).toContain('course.yaml:1');
  expect(await workshop.run('down')).toMatchObject({ code: 0 });
});

test.each([
  ['hints:', 'hnts:', /01-a\.yaml:\d+.*hints/],
  ['{{proxy}}', '{{prxy}}', /01-a\.yaml:4.*did you mean `?proxy/],
  ['    send: GET /status/418\n', '', /needs exactly one of send/],
  ['routes/1: {', 'route/1: {', /not the key of an object/],
  ['status: 418 }', 'status: { matches: "(" } }', /regular expression/],
  ['    reason: No route matches\n', '', /wrong_answers.*reason/],
  ['setup:', 'setup:\n  live_traffic: [{ send: GET /, per_second: 0 }]', /per_second.*0\.1/],
  ['setup:', 'setup:\n  files: { ../x: y }', /with no folder/],
])('a lesson with %j as %j is refused, with the place', (right, wrong, message) => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'course.yaml'), COURSE);
  writeFileSync(join(folder, '01-a.yaml'), LESSON.replace(right, wrong));
  expect(() => new Catalogue([folder])).toThrow(message);
});

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Catalogue } from '../../workshop/catalogue/catalogue.ts';
import { filledIn } from '../../workshop/catalogue/placeholders.ts';
import { tempFolder } from '../support/folders.ts';
import { lacks } from '../support/programs.ts';
import { newWorkshop } from '../support/workshop.ts';

const [COURSE, LESSON] = [...readFileSync('docs/writing-courses.md', 'utf8').matchAll(/```yaml\n(.*?)```/gs)].map(
  ([, text]) => text,
);

test('the built-in lessons are as many as the docs say, and their solutions fit 80 columns', () => {
  const { lessons } = Catalogue.withOwn(tempFolder());
  for (const page of ['README.md', 'docs/workshop.md'])
    expect(readFileSync(page, 'utf8')).toMatch(new RegExp(`\\b${lessons.length} (short )?lessons`));
  const url = 'http://127.0.0.1:19080';
  const solutions = filledIn(lessons, { admin: url, proxy: url }).flatMap(({ solution }) => Object.values(solution));
  expect(solutions.flatMap((script) => script.split('\n')).filter((line) => line.length > 80)).toEqual([]);
});

test.skipIf(lacks('curl'))("the docs' course is listed and verified, and lessons that prove nothing fail", async () => {
  const workshop = await newWorkshop();
  workshop.write('courses/team/course.yaml', COURSE);
  workshop.write('courses/team/01-teapot.yaml', LESSON);
  workshop.write('courses/team/02-solved.yaml', LESSON.replace('uri: /get', 'uri: /*'));
  workshop.write(
    'courses/team/03-unsolved.yaml',
    LESSON.replace('"uri": "/status/*"', '"desc": "x"').replace('send: GET', 'send: HEAD'),
  );
  expect((await workshop.run('list')).stdout).toMatch(/Our gateway.*\n.*A teapot +teapot/);
  const { code, stdout } = await workshop.run(`verify ${workshop.pathOf('courses/team')}`);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^✓ team\/teapot.*\n✗ team\/solved: the check passes before.*\n✗ .*after the curl solution/);
  expect(stdout).toMatch(/Sent +curl -i --head /);
  expect(stdout).toMatch(/\n1 passed, 2 failed\n$/);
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
  ['setup:', 'setup:\n  files: { ../x: y }', /with no folder/],
])('a lesson with %j as %j is refused, with the place', (right, wrong, message) => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'course.yaml'), COURSE);
  writeFileSync(join(folder, '01-a.yaml'), LESSON.replace(right, wrong));
  expect(() => new Catalogue([folder])).toThrow(message);
});

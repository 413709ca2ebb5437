import { expect, test } from 'vitest';
import { lacks } from '../support/programs.ts';
import { COURSE, LESSON, newWorkshop } from '../support/workshop.ts';

const WITHOUT_WRONG_ANSWERS = LESSON.split('wrong_answers:')[0];

test.skipIf(lacks('curl'))("the docs' course is listed and verified, and lessons that prove nothing fail", async () => {
  const workshop = await newWorkshop();
  workshop.write('courses/team/course.yaml', COURSE);
  workshop.write('courses/team/01-teapot.yaml', LESSON);
  workshop.write('courses/team/02-solved.yaml', WITHOUT_WRONG_ANSWERS.replace('uri: /get', 'uri: /*'));
  workshop.write(
    'courses/team/03-unsolved.yaml',
    WITHOUT_WRONG_ANSWERS.replace('"uri": "/status/*"', '"desc": "x"').replace('send: GET', 'send: HEAD'),
  );
  workshop.write('courses/team/04-lax.yaml', LESSON.replace('--uri /status\n', "--uri '/*'\n"));
  workshop.write('courses/team/05-unhelpful.yaml', LESSON.replace('reason: No route', 'reason: No path'));
  workshop.write('courses/team/06-spoilt.yaml', `${LESSON}spoilers: [no route matches]`);
  expect((await workshop.run('list')).stdout).toMatch(/Our gateway.*\n.*A teapot +teapot/);
  const { code, stdout } = await workshop.run(`verify ${workshop.pathOf('courses/team')}`);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^✓ team\/teapot.*\n +refuses "An exact path": No route matches GET \/status\/418/);
  expect(stdout.match(/^✗ .*/gm)).toEqual([
    '✗ team/solved: the check passes before anything is done',
    '✗ team/unsolved: the check fails after the curl solution',
    '✗ team/lax: the check passes after the wrong answer "An exact path"',
    '✗ team/unhelpful: the wrong answer "An exact path" fails, but its reason lacks "No path matches"',
    '✗ team/spoilt: the lesson or its check gives away "no route matches"',
  ]);
  expect(stdout).toMatch(/Sent +curl -i --head /);
  expect(stdout).toMatch(/\n1 passed, 5 failed\n$/);
});

// The limits in docs/workshop.md and docs/writing-courses.md, at each and one past it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Catalogue } from '../../workshop/catalogue/catalogue.ts';
import { SignalBuffer } from '../../workshop/stacks/embedded/receivers.ts';
import { tempFolder } from '../support/folders.ts';
import { numbered } from '../support/limits.ts';
import { COURSE, LESSON } from '../support/workshop.ts';

function lessonsEdited(from, to) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'course.yaml'), COURSE);
  writeFileSync(join(folder, '01-a.yaml'), LESSON.replace(from, to));
  return new Catalogue([folder]).lessons;
}

test('live traffic may add up to 20 requests a second', () => {
  const lessonsWith = (rate) =>
    lessonsEdited('setup:', `setup:\n  live_traffic: [{ send: GET /a }, { send: GET /b, per_second: ${rate} }]`);
  expect(lessonsWith(19)).toHaveLength(1);
  expect(() => lessonsWith(20)).toThrow(/live_traffic.*21 requests a second; the most is 20/);
});

test('a check may send a request 1,000 times', () => {
  const lessonsWith = (times) => lessonsEdited('    send:', `    times: ${times}\n    send:`);
  expect(lessonsWith(1000)).toHaveLength(1);
  expect(() => lessonsWith(1001)).toThrow(/times.*1000/);
});

test('a receiver keeps the last 1,000 logs or spans', () => {
  const kept = new SignalBuffer();
  const oldestAfter = (time) => kept.add({ time, labels: {}, line: '' }) ?? kept.find().at(-1).time;
  expect(numbered(1001, oldestAfter).slice(-2)).toEqual([0, 1]);
});

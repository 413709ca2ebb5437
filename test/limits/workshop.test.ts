// The limits in docs/workshop.md and docs/writing-courses.md, at each and one past it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Catalogue } from '../../workshop/catalogue/catalogue.ts';
import { SignalBuffer } from '../../workshop/stacks/embedded/receivers.ts';
import { tempFolder } from '../support/folders.ts';
import { numbered } from '../support/limits.ts';

test('a check may send a request 1,000 times', () => {
  const blocks = readFileSync('docs/writing-courses.md', 'utf8').matchAll(/```yaml\n(.*?)```/gs);
  const [course, lesson] = [...blocks].map(([, text]) => text);
  const folder = tempFolder();
  writeFileSync(join(folder, 'course.yaml'), course);
  function lessonsWith(times) {
    writeFileSync(join(folder, '01-a.yaml'), lesson.replace('    send:', `    times: ${times}\n    send:`));
    return new Catalogue([folder]).lessons;
  }
  expect(lessonsWith(1000)).toHaveLength(1);
  expect(() => lessonsWith(1001)).toThrow(/times.*1000/);
});

test('a receiver keeps the last 1,000 logs or spans', () => {
  const kept = new SignalBuffer();
  const oldestAfter = (time) => kept.add({ time, labels: {}, line: '' }) ?? kept.find().at(-1).time;
  expect(numbered(1001, oldestAfter).slice(-2)).toEqual([0, 1]);
});

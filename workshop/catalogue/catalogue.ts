// The courses that come with gw, and the user's own.
import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { GwError } from '../../src/errors.ts';
import { inPackage } from '../../src/package-root.ts';
import { formatProblem, InvalidValue } from '../../src/schema/problems.ts';
import { parseFile } from '../../src/text/file.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { TextError } from '../../src/text/text-error.ts';
import { parseYaml } from '../../src/text/yaml.ts';
import type { Lesson } from './lesson.ts';
import { asCourse, asLesson } from './schema.ts';

export const BUILT_IN_COURSES = inPackage('workshop/courses');
/** A user's own courses follow this many built-in ones. Those added since come last, so that no lesson's number changes. */
const COURSES_BEFORE_OWN = 7;
const COURSE_FILE = 'course.yaml';
const MAX_FILE_BYTES = 1024 * 1024;

type Unnumbered = Omit<Lesson, 'number'>;

export class Catalogue {
  readonly lessons: readonly Lesson[];

  constructor(courseFolders: readonly string[]) {
    this.lessons = courseFolders.flatMap(readCourse).map((lesson, index) => ({ ...lesson, number: index + 1 }));
    const twice = this.lessons.find((lesson) => this.get(lesson.id) !== lesson);
    if (twice)
      throw new GwError('BAD_FILE', `Two lessons are called ${twice.id}.`, {
        fix: "Rename a lesson's file, or its course's folder.",
      });
  }

  static withOwn(folder: string): Catalogue {
    const within = (parent: string): string[] =>
      namesIn(parent)
        .map((name) => join(parent, name))
        .filter((path) => existsSync(`${path}/.`));
    return new Catalogue(within(BUILT_IN_COURSES).toSpliced(COURSES_BEFORE_OWN, 0, ...within(folder)));
  }

  get(id: string | undefined): Lesson | undefined {
    return this.lessons.find((lesson) => lesson.id === id);
  }

  /** A lesson by its number, id or name, or all of a course. */
  find(wanted: string): [Lesson, ...Lesson[]] {
    const named = this.lessons.filter(({ id, number }) => [id, String(number), basename(id)].includes(wanted));
    const course = this.lessons.filter((lesson) => lesson.course.id === wanted);
    if (course.length === 0 && named.length > 1)
      throw new GwError('USAGE', `Several lessons are called ${wanted}.`, {
        fix: `Name one of ${named.map(({ id }) => id).join(', ')}.`,
      });
    const [first, ...rest] = course.length > 0 ? course : named;
    if (first) return [first, ...rest];
    const names = this.lessons.flatMap(({ id, course }) => [id, basename(id), course.id]);
    throw new GwError('USAGE', `There is no lesson or course ${wanted}${didYouMean(wanted, names)}.`, {
      fix: '`gw workshop list` shows all the lessons.',
    });
  }
}

/** A number in front gives the order, and is no part of the name. */
const nameOf = (path: string): string => basename(path).replace(/^\d+-|\.ya?ml$/g, '');

function namesIn(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => !name.startsWith('.')).sort(new Intl.Collator('en', { numeric: true }).compare);
}

function readCourse(folder: string): Unnumbered[] {
  const course = { id: nameOf(folder), folder, ...read(join(folder, COURSE_FILE), asCourse) };
  const files = namesIn(folder).filter((name) => /\.ya?ml$/.test(name) && name !== COURSE_FILE);
  if (files.length === 0)
    throw new GwError('BAD_FILE', `The course in ${folder} has no lessons.`, {
      fix: 'Add one, such as 01-hello.yaml.',
    });
  return files.map((name) => ({ ...read(join(folder, name), asLesson), id: `${course.id}/${nameOf(name)}`, course }));
}

function read<T>(file: string, check: (value: unknown) => T): T {
  return parseFile(file, MAX_FILE_BYTES, (text) => {
    const { value, locate } = parseYaml(text);
    try {
      return check(value);
    } catch (error) {
      const [problem] = error instanceof InvalidValue ? error.problems : [];
      throw problem ? new TextError(`${formatProblem(problem)}.`, locate(problem.path)) : error;
    }
  });
}

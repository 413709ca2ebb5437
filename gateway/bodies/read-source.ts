// What the variables of a body are read from, as a task.

import type { Task } from '../base/threads/task.ts';
import { type Condition, compileExpression, type Value } from '../routing/expression.ts';
import type { Operation } from './graphql-document.ts';
import { type RequestLine, readGraphql } from './graphql-requests.ts';
import { readFormField, readSelector } from './post-args.ts';
import { ReadingSet, type Readings } from './readings.ts';
import { SentBody } from './sent-body.ts';

export interface Source {
  /** `text` is the whole body, decompressed. One reading of `graphql` has all three of its variables. */
  readonly kind: 'field' | 'selector' | 'graphql' | 'text';
  readonly name: string;
  /** Whether a field that is repeated gives every value. */
  readonly all: boolean;
  /**
   * A value may be as large as the body, so a condition takes less: the value `clipped`,
   * which does for an equality, or only whether a term of `vars` holds for it.
   */
  readonly view?: 'clipped' | readonly unknown[];
}

export type SourceReadings = Readings<Value | Operation>;

export interface SourceRequest extends RequestLine {
  readonly contentTypes: readonly string[];
  readonly sources: readonly Source[];
}

/** A clipped text or list that is this long stands for any that is longer. */
export const CLIPPED_LENGTH = 1024;
export const TERM_HOLDS = 'true';

const tests = new WeakMap<object, Condition<Value>>();

/** The same for sources that differ only in their view. */
export const wholeKeyOf = ({ kind, all, name }: Source): string => `${kind} ${all} ${name}`;

/** Without its view. */
export function readWhole({ kind, name, all }: Source, body: SentBody, line: RequestLine): SourceReadings {
  if (kind === 'graphql') return ReadingSet.of<Operation>((set) => readGraphql(body, line, set));
  return ReadingSet.of<Value>((set) => {
    if (kind === 'field') readFormField(body, name, all, set);
    else if (kind === 'selector') readSelector(body, name, all, set);
    else {
      set.add(body.text || undefined);
      body.checkCharset();
      if (body.mayBeJson) body.checkWidth();
    }
    if (body.bytes.length > 0) body.checkType();
  });
}

export function inView({ view }: Source, whole: SourceReadings): SourceReadings {
  if (view === undefined) return whole;
  const values = whole.values as readonly Value[];
  if (view === 'clipped') return { ...whole, values: values.map(clip) };
  const holds = tests.get(view) ?? compileExpression([view], () => (value: Value) => value);
  tests.set(view, holds);
  return { ...whole, values: [...new Set(values.map((value) => (holds(value) ? TERM_HOLDS : undefined)))] };
}

function clip(value: Value): Value {
  const start = value?.slice(0, CLIPPED_LENGTH);
  return typeof start === 'object' ? start.map((item) => item.slice(0, CLIPPED_LENGTH)) : start;
}

export const readingTask: Task<SourceRequest, SourceReadings[]> = {
  name: 'reading the body',
  run(request, bytes) {
    const body = new SentBody(bytes, request.contentTypes);
    const wholes = new Map<string, SourceReadings>();
    return request.sources.map((source) => {
      const whole = wholes.get(wholeKeyOf(source)) ?? readWhole(source, body, request);
      wholes.set(wholeKeyOf(source), whole);
      return inView(source, whole);
    });
  },
};

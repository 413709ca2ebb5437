// A `vars` expression that reads the body. It is tried on every reading of the body, and they must agree.
import { CLIPPED_LENGTH, type SourceReadings, TERM_HOLDS } from '../bodies/read-source.ts';
import { isCertain, MAX_READINGS } from '../bodies/readings.ts';
import { type Condition, compileExpression } from '../routing/expression.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { Variable } from '../sdk/variables.ts';
import { type BodyVariable, loadedBodyOf, withView } from './body-variables.ts';
import type { BodySource, LoadedBody } from './loaded-body.ts';

export interface Lookups {
  body(name: string, all: boolean): BodyVariable | undefined;
  other(name: string, all: boolean): Variable;
}

/** Nothing where it depends on what cannot be read. */
type Verdict = (context: RequestContext) => boolean | undefined;
/** A reading of each source, by its key. */
type Choice = ReadonlyMap<string, SourceReadings['values'][number]>;

const LOGIC = /^(!?)(and|or)$/i;
/** What trying one choice costs, besides a step for each root field in it. */
const STEPS_PER_CHOICE = 25;

const isTerm = (part: readonly unknown[]): part is [string, ...unknown[]] =>
  typeof part[0] === 'string' && !LOGIC.test(part[0]);

export function compileCondition(expression: unknown, lookups: Lookups) {
  const others = new Map<string, Variable>();
  let readsBody = false;
  // This also finds any mistake, with its place as it was written.
  const holds = compileExpression<RequestContext>(expression, (name, all) => {
    const fromBody = lookups.body(name, all);
    readsBody ||= fromBody !== undefined;
    const read = fromBody?.read ?? lookups.other(name, all);
    others.set(`${all} ${name}`, read);
    return read;
  });
  if (!readsBody) return { holds, sources: [] };
  const other: Lookups['other'] = (name, all) => others.get(`${all} ${name}`) as Variable;
  return new BodyCondition(expression as unknown[], { body: lookups.body, other });
}

class BodyCondition {
  readonly sources: BodySource[] = [];
  readonly #lookups: Lookups;
  readonly #verdict: Verdict;
  // A condition runs without a wait, so these belong to the request at hand.
  #choice: Choice | undefined;
  #isUncertain = false;

  constructor(expression: readonly unknown[], lookups: Lookups) {
    this.#lookups = lookups;
    this.#verdict = this.#compile(expression);
  }

  readonly holds: Condition<RequestContext> = (context) => {
    this.#isUncertain = false;
    const result = this.#verdict(context) === true;
    const body = this.#isUncertain && !context.response ? loadedBodyOf(context) : undefined;
    const doubt = body && (context.route || !body.doubt) && this.#findDoubt(context, body, result);
    if (doubt) body.refuse(doubt);
    return result;
  };

  #compile(part: readonly unknown[]): Verdict {
    if (isTerm(part)) return this.#compileTerm(part);
    const [, negation, word = 'and'] = (typeof part[0] === 'string' && LOGIC.exec(part[0])) || [];
    const parts = part.filter(Array.isArray).map((inner) => this.#compile(inner));
    const [isNegated, decisive] = [negation === '!', word.toLowerCase() === 'or'];
    return (context) => {
      let isKnown = true;
      for (const each of parts) {
        const result = each(context);
        if (result === decisive) return decisive !== isNegated;
        isKnown &&= result !== undefined;
      }
      return isKnown ? decisive === isNegated : undefined;
    };
  }

  #compileTerm(term: [string, ...unknown[]]): Verdict {
    const [name, ...rest] = term;
    const operator = String(rest.at(-2) ?? '==').toLowerCase();
    const variable = this.#lookups.body(name, operator === 'has');
    if (!variable) return compileExpression([term], this.#lookups.other);

    const operand = rest.at(-1);
    const isShort = (item: unknown): boolean => Buffer.byteLength(JSON.stringify(item)) < CLIPPED_LENGTH;
    const isEquality = /^(==|~=|in)$/.test(operator) && typeof operand !== 'number' && [operand].flat().every(isShort);
    const source = withView(variable.source, isEquality ? 'clipped' : term);
    if (!this.sources.some(({ key }) => key === source.key)) this.sources.push(source);
    const test = compileExpression([term], () => variable.valueIn);
    const unloaded = compileExpression([term], () => variable.read);
    return (context) => {
      const readings = loadedBodyOf(context)?.readings(source);
      if (!readings) return unloaded(context);
      if (this.#choice && readings.unreadable) return undefined;
      this.#isUncertain ||= !isCertain(readings);
      const reading = this.#choice ? this.#choice.get(source.key) : readings.values[0];
      return source.view === term ? reading === TERM_HOLDS : test(reading);
    };
  }

  /** The readings that are to blame if some disagree with `result`. */
  #findDoubt(context: RequestContext, body: LoadedBody, result: boolean): SourceReadings | undefined {
    const all = this.sources.map((source) => [source.key, body.readings(source)] as const);
    const uncertain = all.map(([, readings]) => readings).filter((readings) => !isCertain(readings));
    let choices: Choice[] = [new Map()];
    for (const [key, { values, unlikely = [] }] of all) {
      // What is unlikely can keep a request from passing a route by, and not from taking it.
      const options = result ? values : [...values, ...unlikely];
      const steps = options.reduce<number>((sum, option) => sum + STEPS_PER_CHOICE + rootFieldCount(option), 0);
      if (options.length > 1) body.stepsLeft -= choices.length * steps;
      if (body.stepsLeft < 0 || choices.length * options.length > 2 * MAX_READINGS) return uncertain[0];
      choices = choices.flatMap((earlier) => options.map((option) => new Map(earlier).set(key, option)));
    }
    try {
      for (this.#choice of choices) {
        const other = this.#verdict(context);
        if (other === result) continue;
        return uncertain.find(({ unreadable }) => (other === undefined) === !!unreadable) ?? uncertain[0];
      }
      return undefined;
    } finally {
      this.#choice = undefined;
    }
  }
}

const rootFieldCount = (reading: SourceReadings['values'][number]): number =>
  typeof reading === 'object' && 'graphql_root_fields' in reading ? reading.graphql_root_fields.length : 0;

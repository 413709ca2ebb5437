// Which requests an ApisixRoute's rule takes. It reads what it can of a broken one.
import { type JsonObject, type Path, valueAt } from '../../../src/json.ts';
import { host } from '../../../src/resources/schemas/common.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { type Expression, routePath } from '../schemas/route.ts';
import type { Match } from './route-set.ts';
import type { Scope } from './scope.ts';

const OPERATORS: Readonly<Record<Expression['op'], readonly string[]>> = {
  Equal: ['=='],
  NotEqual: ['~='],
  GreaterThan: ['>'],
  GreaterThanEqual: ['>='],
  LessThan: ['<'],
  LessThanEqual: ['<='],
  In: ['in'],
  NotIn: ['!', 'in'],
  RegexMatch: ['~~'],
  RegexNotMatch: ['!', '~~'],
  RegexMatchCaseInsensitive: ['~*'],
  RegexNotMatchCaseInsensitive: ['!', '~*'],
};

const VARIABLES: Readonly<Record<Expression['subject']['scope'], (name: string) => string>> = {
  Header: (name) => `http_${name.toLowerCase().replaceAll('-', '_')}`,
  Query: (name) => `arg_${name}`,
  Cookie: (name) => `cookie_${name}`,
  Body: (name) => `post_arg.${name}`,
  Variable: (name) => name,
  Path: () => 'uri',
};

const entriesOf = (written: unknown): unknown[] => [...new Set([written ?? []].flat())];

export function fitting(written: unknown, { pattern }: { pattern: string }): string[] {
  return entriesOf(written).filter((entry) => typeof entry === 'string' && new RegExp(pattern).test(entry)) as string[];
}

/** Nothing if no request could ever have these paths and hosts. */
export function placeOf(paths: unknown, writtenHosts: unknown, priority?: unknown): JsonObject | undefined {
  const [uris, hosts] = [fitting(paths, routePath), fitting(writtenHosts, host)];
  if (uris.length === 0 || (hosts.length === 0 && entriesOf(writtenHosts).length > 0)) return undefined;
  return {
    uris,
    hosts: hosts.length > 0 ? hosts : undefined,
    priority: Number.isInteger(priority) ? priority : undefined,
  };
}

export function readMatch(scope: Scope, rule: unknown, ruleAt: Path): Match | undefined {
  const field = (name: string): unknown => valueAt(rule, ['match', name]);
  const place = placeOf(field('paths'), field('hosts'), valueAt(rule, ['priority']));
  const condition = (target: string, name: string, read: (at: Path) => unknown[] | string): Match['conditions'] => {
    const at = [...ruleAt, 'match', name];
    const value = field(name) === undefined || scope.hasErrorIn(at) ? undefined : scope.attempt(at, () => read(at));
    return value?.length ? [[target, value, at]] : [];
  };
  const conditions = [
    ...condition('methods', 'methods', () => entriesOf(field('methods'))),
    ...condition('remote_addrs', 'remoteAddrs', () => entriesOf(field('remoteAddrs'))),
    ...condition('filter_func', 'filter_func', () => String(field('filter_func'))),
    ...condition('vars', 'exprs', (at) =>
      (field('exprs') as Expression[]).map((expression, index) => toCondition(expression, [...at, index])),
    ),
  ];
  return place && { place, conditions, isWhole: !scope.hasErrorIn([...ruleAt, 'match']) };
}

function toCondition({ subject: { scope, name = '' }, op, value, set }: Expression, at: Path): unknown[] {
  if (name === '' && scope !== 'Path') throw invalid([...at, 'subject', 'name'], `is required for the scope ${scope}`);
  const [wanted, other] = op === 'In' || op === 'NotIn' ? (['set', 'value'] as const) : (['value', 'set'] as const);
  if ({ value, set }[wanted] === undefined) throw invalid([...at, wanted], `is required for ${op}`);
  if ({ value, set }[other] !== undefined) throw invalid([...at, other], `is not for ${op}; remove it`);
  const compares = /Than/.test(op);
  if (compares && !/^[+-]?\d+(\.\d+)?$/.test(String(value)))
    throw invalid([...at, 'value'], `must be a number for ${op}`);
  return [VARIABLES[scope](name), ...OPERATORS[op], set?.map(String) ?? (compares ? Number(value) : String(value))];
}

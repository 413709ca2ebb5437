// While one request is tried against many routes, each variable is read once. Reading an argument scans the whole
// query, which would otherwise multiply the client's length by the number of routes.

import type { Value } from '../routing/expression.ts';
import type { Variable } from '../sdk/variables.ts';

/** Matching never waits, so this is always about one request. */
let values: Map<string, Value> | undefined;

export function memoised(name: string, all: boolean, read: Variable): Variable {
  // A parameter's value depends on the route.
  if (name.startsWith('uri_param_')) return read;
  const key = all ? `${name} (all)` : name;
  return (context) => {
    if (values === undefined) return read(context);
    const known = values.get(key);
    if (known !== undefined || values.has(key)) return known;
    const value = read(context);
    values.set(key, value);
    return value;
  };
}

export function startMemo(): void {
  values ??= new Map();
}

export function dropMemo(): void {
  values = undefined;
}

// How the routes that share a path are filed by the equalities in their `vars`, and how a request finds them.
import { decodeArgument } from '../http/uri.ts';
import { isBodyLoaded } from '../pipeline/body-variables.ts';
import type { Context } from '../pipeline/context.ts';
import { VariableScope, type VariableSources } from '../pipeline/variable-scope.ts';
import { keysOf, requiredClauses } from '../routing/equalities.ts';
import { type Clause, clauseOf, type Indexing } from '../routing/indexed-list.ts';
import type { Candidate } from '../routing/router.ts';
import type { RouteMatch } from './compile-match.ts';

const PARAMETER = 'uri_param_';
const OF_THE_BODY = /^(request_body$|post_arg[._]|graphql_)/;
/** Spelled as `namesIn` spells them. */
const NAMED_BY_REQUEST = /^(http_([a-z0-9_]+|[a-z0-9-]+)|(arg|cookie)_[\x21-\x7e]+)$/;

export function indexingByVars(sources: VariableSources): Indexing<Candidate<RouteMatch>, Context> {
  return {
    clausesOf({ route: { vars, methods, bodyBytes }, pattern }) {
      if (!vars) return [];
      const clauses = requiredClauses(vars, (name) => {
        // Patterns of one shape may name their parameters differently.
        if (name.startsWith(PARAMETER)) return `${PARAMETER}${JSON.stringify([name, pattern.uri])}`;
        return /^http_[\w-]+$/.test(name) ? name.toLowerCase() : name;
      });
      if (bodyBytes === 0) return clauses;
      // What the head says comes first, since a request that it rules out need not wait for its body.
      const readsBody = (clause: Clause): boolean => [...clause.keys()].some((name) => OF_THE_BODY.test(name));
      const byMethod = methods ? [clauseOf('request_method', methods)] : [];
      return [...clauses.filter((clause) => !readsBody(clause)), ...byMethod, ...clauses.filter(readsBody)];
    },

    readerOf(variable, { pattern }) {
      const isParameter = variable.startsWith(PARAMETER);
      const name: string = isParameter ? JSON.parse(variable.slice(PARAMETER.length))[0] : variable;
      const scope = new VariableScope(sources, () => {});
      const read = scope.certainVariable(name, true);
      return (context) => {
        if (scope.bodyBytes > 0 && !isBodyLoaded(context, scope.bodyBytes)) return undefined;
        if (isParameter) context.pattern = pattern;
        try {
          return keysOf(read(context));
        } catch {
          // It fails again if a route that reads it gets its turn.
          return undefined;
        }
      };
    },

    named: { includes: (variable) => NAMED_BY_REQUEST.test(variable), in: namesIn },
  };
}

/** The variables of a request's headers, arguments and cookies. */
function namesIn({ headers, query }: Context): Set<string> {
  const names = new Set<string>();
  for (const [spelled] of headers.entries()) {
    const name = `http_${spelled.toLowerCase()}`;
    names.add(name).add(name.replaceAll('-', '_'));
  }
  const nameOf = (pair: string): string => pair.split('=', 1)[0] as string;
  for (const pair of query.split('&')) names.add(`arg_${decodeArgument(nameOf(pair))}`);
  for (const pair of headers.get('cookie')?.split(';') ?? []) names.add(`cookie_${nameOf(pair).trim()}`);
  return names;
}

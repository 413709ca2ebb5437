import { grouped } from '../../src/grouping.ts';
import type { Verdict } from '../../src/migrate/compare.ts';
import { type ResponseDifference, withArgumentsMasked } from '../../src/migrate/response-differences.ts';
import { printable } from '../../src/text/printable.ts';
import { counted } from '../../src/text/wording.ts';
import { colours } from '../output/messages.ts';

/** The requests of one route that differ in the same parts. */
interface Group {
  readonly route: string | null;
  readonly requests: readonly string[];
  /** Those of the first request. */
  readonly differences: readonly ResponseDifference[];
  /** Why the old gateway's answer cannot be compared with. */
  readonly undecided?: string;
}

export interface CompareReport {
  readonly total: number;
  readonly different: number;
  readonly undecided: number;
  /** The largest first. */
  readonly groups: readonly Group[];
}

const EXAMPLES_SHOWN = 3;

export function reportOf(verdicts: readonly Verdict[]): CompareReport {
  const count = (wanted: Verdict['result']): number => verdicts.filter(({ result }) => result === wanted).length;
  const kindOf = ({ request, differences, cause }: Verdict): string =>
    JSON.stringify([request.route, cause, differences.map((each) => (each.what === 'status' ? each : each.what))]);
  const alike = grouped(
    verdicts.filter(({ result }) => result !== 'same').map((verdict) => [kindOf(verdict), verdict] as const),
  );
  const groups = [...alike.values()].map((members): Group => {
    const { request, differences, cause } = members[0] as Verdict;
    const requests = members.map(({ request: { method, host = '', uri } }) =>
      withArgumentsMasked(`${method} ${host}${Buffer.from(uri, 'latin1')}`),
    );
    return { route: request.route ?? null, requests, differences, undecided: cause };
  });
  groups.sort((a, b) => b.requests.length - a.requests.length);
  return { total: verdicts.length, different: count('different'), undecided: count('undecided'), groups };
}

export function describeReport({ total, different, undecided, groups }: CompareReport): string {
  const open = undecided > 0 ? `, and ${undecided.toLocaleString('en')} could not be compared` : '';
  const summary = `${different.toLocaleString('en')} of ${counted(total, 'request')} got another answer${open}.\n`;
  return groups.map(describeGroup).join('') + summary;
}

function describeGroup({ route, requests, differences, undecided }: Group): string {
  const { bold, red, green, yellow } = colours(process.stdout);
  const shown = (value: string | undefined): string => printable(value ?? '(none)');
  const others = requests.length - EXAMPLES_SHOWN;
  const lines = [
    bold(`${route === null ? 'No known route' : `Route ${printable(route)}`}: ${counted(requests.length, 'request')}`),
    ...requests.slice(0, EXAMPLES_SHOWN).map((request) => `  ${printable(request)}`),
    ...(others > 0 ? [`  and ${counted(others, 'other')}; -o json lists all`] : []),
    ...differences.map(
      ({ what, old, new: next }) => `    ${printable(what)}: ${red(shown(old))} -> ${green(shown(next))}`,
    ),
    ...(undecided ? [`    ${yellow('the old gateway')}: ${printable(undecided)}`] : []),
  ];
  return `${lines.join('\n')}\n\n`;
}

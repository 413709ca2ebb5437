import type { Command } from 'commander';
import { GwError } from '../../src/errors.ts';
import { LONGEST_TIMER_MS } from '../../src/longest-timer.ts';
import { compareAll, type Verdict, withHeaders } from '../../src/migrate/compare.ts';
import { asBytes, type LoggedRequest, readRequestLog } from '../../src/migrate/logged-requests.ts';
import { Probe } from '../../src/migrate/probe.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { counted } from '../../src/text/wording.ts';
import { withClient } from '../connect.ts';
import { Exit } from '../exit-codes.ts';
import type { Format } from '../options.ts';
import { printData } from '../output/data.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { withProgress } from '../output/progress.ts';
import { describeReport, reportOf } from './compare-report.ts';

export interface CompareFlags {
  readonly old: URL;
  readonly new: URL;
  readonly rate: number;
  readonly limit: number;
  readonly method?: readonly string[];
  readonly header?: readonly string[];
  readonly ignoreHeader?: readonly string[];
  readonly timeout: number;
  readonly insecure?: boolean;
  readonly output: Format;
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

export async function compare(path: string, flags: CompareFlags, command: Command): Promise<void> {
  const { rate, ignoreHeader: ignoredHeaders = [], output } = flags;
  const requests = requestsToSend(path, flags);
  const options = { timeoutMs: Math.min(flags.timeout * 1000, LONGEST_TIMER_MS), verifies: !flags.insecure };
  const comparison = { old: new Probe(flags.old, options), new: new Probe(flags.new, options), rate, ignoredHeaders };
  printNote(`Sending ${counted(requests.length, 'request')} to each gateway, ${rate} a second at most.`);
  const verdicts = await withProgress(
    'Comparing',
    requests.length,
    (report) => compareAll(requests, comparison, report),
    rate,
  );
  if (verdicts.every(({ result }) => result === 'undecided')) {
    throw new GwError('GATEWAY_DOWN', `Nothing could be compared with ${flags.old.origin}: ${verdicts[0]?.cause}.`, {
      fix: 'Check --old. For a certificate of your own, set NODE_EXTRA_CA_CERTS or add --insecure.',
    });
  }
  const report = reportOf(await withRoutes(verdicts, command));
  if (report.different > 0) process.exitCode = Exit.found;
  if (output === 'table') process.stdout.write(describeReport(report));
  else await printData(output, report);
}

/** Says what it leaves out. */
function requestsToSend(path: string, { method = [], header = [], limit }: CompareFlags): LoggedRequest[] {
  const added = header.map(parseHeader);
  const { requests, unreadLines } = readRequestLog(path);
  if (requests.length === 0) {
    throw new GwError('BAD_FILE', `${path} has no requests that gw can read.`, {
      fix: "Give an access log in APISIX's, nginx's or gw's default format or in JSON, or a file from `gw tap -o json`.",
    });
  }
  if (unreadLines.length > 0)
    printWarning(
      `left out ${counted(unreadLines.length, 'line')} with no request to send; the first is line ${unreadLines[0]}.`,
    );
  const isAllowed = (request: LoggedRequest): boolean => [...SAFE_METHODS, ...method].includes(request.method);
  const [allowed, unsafe] = [requests.filter(isAllowed), requests.filter((request) => !isAllowed(request))];
  const left = `${counted(unsafe.length, 'request')} that may change something`;
  if (allowed.length === 0)
    throw new GwError('USAGE', `${path} has only ${left}.`, {
      fix: `To send them, add --method ${unsafe[0]?.method}.`,
    });
  if (unsafe.length > 0) printNote(`Left out ${left}, such as ${unsafe[0]?.method}; --method sends them.`);
  const isMasked = ({ uri, headers }: LoggedRequest): boolean =>
    uri.includes(MASK) || headers.some(([, value]) => value.includes(MASK));
  if (added.length === 0 && allowed.some(isMasked))
    printWarning(
      'the credentials in the file are masked, so protected routes will only show their refusals; give one with -H.',
    );

  const distinct = new Map(
    allowed.map((logged) => withHeaders(logged, added)).map((request) => [JSON.stringify(request), request]),
  );
  if (distinct.size > limit)
    printNote(`There are ${counted(distinct.size, 'distinct request')}; raise --limit to send more of them.`);
  return [...distinct.values()].slice(0, limit);
}

function parseHeader(line: string): readonly [string, string] {
  const [, name, value] = /^([\w!#$%&'*+.^`|~-]+):\s*([^\x00-\x08\x0a-\x1f\x7f]*)$/.exec(line) ?? [];
  // The line stays out of the message: it is likely to have a key in it.
  if (name === undefined || value === undefined)
    throw new GwError('USAGE', 'A header is not in the form NAME: VALUE.', { fix: "Write it as in -H 'apikey: KEY'." });
  return [name, asBytes(value)];
}

/** APISIX's log does not say which route took a request. A gw can. */
async function withRoutes(verdicts: readonly Verdict[], command: Command): Promise<Verdict[]> {
  const named = [...verdicts];
  const lacking = [...verdicts.entries()].filter(
    ([, { result, request }]) => result !== 'same' && request.route === undefined,
  );
  if (lacking.length === 0) return named;
  try {
    await withClient(command, async (client) => {
      for (const [index, verdict] of lacking) {
        const { method, host = 'localhost', uri, headers } = verdict.request;
        const { route } = await client.insight.explain({ method, url: `http://${host}${uri}`, headers });
        named[index] = { ...verdict, request: { ...verdict.request, route: route?.id } };
      }
      printNote(`The routes are those of the gw at ${client.url}.`);
    });
  } catch {
    printNote("The file names no routes. To group by route, give the new gw's Admin API with --server.");
  }
  return named;
}

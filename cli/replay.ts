import type { AdminClient } from '../src/client/admin-client.ts';
import { GwError } from '../src/errors.ts';
import { grouped } from '../src/grouping.ts';
import { readRecording } from '../src/insight/recording.ts';
import type { ReplayedRequest } from '../src/insight/replay.ts';
import { printable } from '../src/text/printable.ts';
import { counted } from '../src/text/wording.ts';
import { Exit } from './exit-codes.ts';
import type { Format } from './options.ts';
import { printData } from './output/data.ts';
import { colours, printNote, printWarning } from './output/messages.ts';
import { blamingFiles } from './rule-files/notes.ts';
import { rulesFor } from './rule-files/read.ts';

export interface ReplayFlags {
  readonly file: readonly string[];
  readonly prune?: boolean;
  readonly exitCode?: boolean;
  readonly output: Format;
}

const EXAMPLES_SHOWN = 3;

export async function replay(
  client: AdminClient,
  path: string,
  { file, prune, exitCode, output }: ReplayFlags,
): Promise<void> {
  const { requests, skipped, isCut } = readRecording(path);
  if (requests.length === 0)
    throw new GwError('BAD_FILE', `${path} has no requests.`, { fix: 'Record some with `gw tap -o json > FILE`.' });
  if (isCut) printWarning(`the last line of ${path} is cut short, and is left out.`);
  if (skipped > 0) printWarning(`${path} is a sample: the tap skipped ${counted(skipped, 'request')}.`);
  const inFiles = await rulesFor(client, file);
  const rules = inFiles.map(({ kind, id, value }) => ({ kind, id, value }));

  const report = await blamingFiles(inFiles, () => client.insight.replay({ requests, rules, prune }));
  if (exitCode && report.requests.length > 0) process.exitCode = Exit.found;
  if (output !== 'table') return printData(output, report);
  process.stdout.write(byFate(report.requests).map(describeGroup).join(''));
  const undecided =
    report.undecided > 0 ? `, and ${report.undecided.toLocaleString('en')} cannot be fully decided` : '';
  process.stdout.write(
    `${report.changed.toLocaleString('en')} of ${counted(report.total, 'request')} would change${undecided}.\n`,
  );
  if (report.kept > 0)
    printNote(`The gateway's ${counted(report.kept, 'other object')} would stay; --prune replays without them.`);
}

/** Those with the same fate together, the most common first. What is sent differs with each path, so the first stands for all. */
function byFate(requests: readonly ReplayedRequest[]): ReplayedRequest[][] {
  const fateOf = ({ differences, undecided }: ReplayedRequest): string =>
    JSON.stringify([differences.map((each) => each.what === 'sent' || each), undecided]);
  const groups = grouped(requests.map((request) => [fateOf(request), request] as const));
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

function describeGroup(requests: readonly ReplayedRequest[]): string {
  const { bold, red, green, yellow } = colours(process.stdout);
  const { differences, undecided } = requests[0] as ReplayedRequest;
  const samples = [
    ...new Set(
      requests.map(({ method, host, uri, consumer }) => `${method} ${host}${uri}${consumer ? ` by ${consumer}` : ''}`),
    ),
  ];
  const lines = [
    bold(counted(requests.length, 'request')),
    ...samples.slice(0, EXAMPLES_SHOWN).map((sample) => `  ${printable(sample)}`),
    ...(samples.length > EXAMPLES_SHOWN
      ? [`  and ${counted(samples.length - EXAMPLES_SHOWN, 'other')}; -o json lists all`]
      : []),
    ...differences.map(
      ({ what, before, after }) => `    ${what.padEnd(9)} ${red(printable(before))} -> ${green(printable(after))}`,
    ),
    ...undecided.map((question) => `    ${yellow('undecided')} ${printable(question)}`),
  ];
  return `${lines.join('\n')}\n\n`;
}

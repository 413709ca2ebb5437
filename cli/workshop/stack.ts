import { withProductionReact } from '../../tui/main.ts';
import type { Line } from '../../tui/text/line.ts';
import { DEAD_END, JOIN_LINE, joinScript, runAlone } from '../../workshop/runner/shell.ts';
import { Workshop } from '../../workshop/runner/workshop.ts';
import type { StackKind } from '../../workshop/stacks/stack.ts';
import { printLines } from '../../workshop/text/print.ts';
import { logLine, NO_LOGS, NO_TRACES, traceLine } from '../../workshop/text/signal-lines.ts';
import type { Format } from '../options.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';
import { printTable } from '../output/table.ts';
import { hasScreen } from '../ui/wanted.ts';
import { enter, enterAndLeaveRunning } from './enter.ts';

const MOST_SHOWN = 30;

export async function up(stack: StackKind | undefined): Promise<void> {
  const { running } = await enter(new Workshop(), { stack });
  const { proxy, admin, metrics } = running.values;
  const places = {
    Stack: running.kind,
    Gateway: proxy,
    'Admin API': admin,
    Metrics: `${metrics}/apisix/prometheus/metrics`,
    ...running.stack.pages(running.ports),
    'Your files': running.folder.work,
  };
  printTable(undefined, Object.entries(places));
  printNote(`\`gw workshop\` opens your lesson, and \`${JOIN_LINE}\` points a shell at this gateway.`);
}

export async function down(): Promise<void> {
  await new Workshop().down();
  printNote('The workshop is stopped. Your rules and your progress are kept.');
}

export async function restart(): Promise<void> {
  const workshop = new Workshop();
  const { running } = await enterAndLeaveRunning(workshop);
  if (workshop.hasStarted) return;
  await workshop.restart(running);
  printNote('The gateway has restarted.');
}

export async function env(): Promise<void> {
  try {
    process.stdout.write(joinScript((await enterAndLeaveRunning(new Workshop())).running));
  } catch (error) {
    process.stdout.write(DEAD_END);
    throw error;
  }
}

export async function shell(): Promise<void> {
  const workshop = new Workshop();
  const active = await enterAndLeaveRunning(workshop);
  if (hasScreen() && !process.env.GW_WORKSHOP) {
    const { openView } = await withProductionReact(() => import('../../workshop/view/open.ts'));
    return openView(workshop, active, { startsInShell: true });
  }
  // A Ctrl-C in the shell is the shell's.
  process.on('SIGINT', () => {});
  runAlone('shell', active);
}

export async function showSignals(kind: 'logs' | 'traces', format: Format): Promise<void> {
  const { running } = await enterAndLeaveRunning(new Workshop());
  const signals = running.stack.signals(running.ports);
  const show = async <T>(found: T[], lineOf: (entry: T) => Line, none: string): Promise<void> => {
    const latest = found.slice(0, MOST_SHOWN).reverse();
    if (format !== 'table') await printData(format, latest);
    else if (latest.length === 0) printNote(none);
    else printLines(latest.map(lineOf));
  };
  await (kind === 'logs'
    ? show(await signals.logs(), logLine, NO_LOGS)
    : show(await signals.spans(), traceLine, NO_TRACES));
}

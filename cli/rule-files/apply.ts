import type { AdminClient } from '../../src/client/admin-client.ts';
import { Deployment } from '../../src/declarative/deployment.ts';
import { withHiddenCredentials } from '../../src/declarative/dump.ts';
import { actionOf, describeStep, type Plan, type Step } from '../../src/declarative/plan.ts';
import type { RuleInFile } from '../../src/declarative/rule-reader.ts';
import { PartlyApplied } from '../../src/declarative/stepwise.ts';
import { GwError } from '../../src/errors.ts';
import { describeRef, keyOf } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { parseSelector, type Selector } from '../../src/resources/selector.ts';
import { printable } from '../../src/text/printable.ts';
import { counted } from '../../src/text/wording.ts';
import { Exit } from '../exit-codes.ts';
import type { Format } from '../options.ts';
import { changeLines } from '../output/changes.ts';
import { printData } from '../output/data.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { withProgress } from '../output/progress.ts';
import { insistOnConsent } from '../output/prompts.ts';
import { asLine, blamingFiles, placed, printWarnings } from './notes.ts';
import { rulesFor } from './read.ts';

export interface PlanFlags {
  readonly yes?: boolean;
  readonly dryRun?: boolean;
  readonly exitCode?: boolean;
  readonly showSecrets?: boolean;
  readonly output?: Format;
}

export interface ApplyFlags extends PlanFlags {
  readonly file: readonly string[];
  readonly prune?: boolean;
  readonly selector?: readonly string[];
}

export async function applyFiles(client: AdminClient, flags: ApplyFlags): Promise<void> {
  const { file, prune, selector, dryRun } = flags;
  if (selector && !prune)
    throw new GwError('USAGE', '--selector only limits what --prune deletes.', {
      fix: 'Add --prune, or leave it out.',
    });
  const isInScope = parseSelector(selector ?? []);
  const rules = await rulesFor(client, file);
  const outside = rules.filter(({ kind, value }) => !kinds[kind].parent && !isInScope(value));
  if (outside[0]) {
    const others = outside.length > 1 ? ` and ${counted(outside.length - 1, 'other object')}` : '';
    printWarning(
      `the selector does not match ${describeRef(outside[0])}${others}, so a later --prune with it will not either.`,
    );
  }
  const { kept } = await carryOut(client, rules, prune ? isInScope : undefined, flags);
  if (dryRun && !prune && kept.length > 0)
    printNote(
      `The gateway also has ${counted(kept.length, 'object')} that the files lack; --prune would delete those.`,
    );
}

/** Shows the plan, and unless this is a dry run, applies it. `isHarmless` steps need no consent. */
export async function carryOut(
  client: AdminClient,
  rules: readonly RuleInFile[],
  prune: Selector | undefined,
  { yes, dryRun, exitCode, showSecrets, output = 'table' }: PlanFlags,
  isHarmless: (step: Step) => boolean = () => false,
): Promise<Plan> {
  const deployment = await Deployment.of(client);
  const plan = deployment.plan(rules, prune);
  const { steps } = plan;
  const warnings = await blamingFiles(rules, () =>
    withProgress('Checking', steps.length, (report) => deployment.check(plan, report)),
  );
  const changes = steps.map((step) => describeStep(step, deployment.plugins, showSecrets));
  if (output !== 'table') await printData(output, changes);
  else if (steps.length > 0) process.stdout.write(`${changeLines(changes, process.stdout).join('\n')}\n`);
  printWarnings(placed(warnings, rules).map(asLine));
  for (const manager of withHiddenCredentials(deployment.live)) {
    if (rules.some((rule) => keyOf(rule) === keyOf(manager)))
      printNote(`The credentials of ${describeRef(manager)} were not compared, as a viewer's key is not shown them.`);
  }
  printNote(summaryOf(plan));
  if (exitCode && steps.length > 0) process.exitCode = Exit.found;
  if (dryRun || steps.length === 0) return plan;

  if (!yes && !steps.every(isHarmless)) await insistOnConsent(`Apply to ${client.target.context ?? client.url}?`);
  const stop = new AbortController();
  // So that an interruption still gets its account of what was applied.
  if (!deployment.isAtomic) process.once('SIGINT', () => stop.abort());
  try {
    await blamingFiles(rules, () =>
      withProgress('Applying', steps.length, (report) => deployment.apply(plan, report, stop.signal)),
    );
  } catch (error) {
    if (error instanceof PartlyApplied) printAccount(error);
    throw error;
  }
  printNote(
    `Applied ${counted(steps.length, 'change')}${deployment.isAtomic ? ' as one revision, which `gw undo` reverts' : ', one by one'}.`,
  );
  return plan;
}

function summaryOf({ steps, unchanged }: Plan): string {
  if (steps.length === 0) return `No differences in ${counted(unchanged, 'object')}.`;
  const counts = (['create', 'update', 'delete'] as const).map(
    (action) => `${steps.filter((step) => actionOf(step) === action).length} to ${action}`,
  );
  return `${counts.join(', ')}, ${unchanged} unchanged.`;
}

function printAccount({ applied, failed, untried, isUncertain }: PartlyApplied): void {
  const line = (fate: string) => (step: Step) =>
    `  ${fate.padEnd(12)} ${actionOf(step)} ${printable(describeRef(step))}\n`;
  printNote(
    `This server takes one change at a time: ${applied.length} of ${applied.length + 1 + untried.length} were applied.`,
  );
  process.stderr.write(
    [
      ...applied.map(line('applied')),
      line(isUncertain ? 'unknown' : 'failed')(failed),
      ...untried.map(line('not tried')),
    ].join(''),
  );
}

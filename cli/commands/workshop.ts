import { type Command, Option } from 'commander';
import { GwError } from '../../src/errors.ts';
import { SOLUTION_FORMS } from '../../workshop/catalogue/lesson.ts';
import { STACK_KINDS } from '../../workshop/stacks/stack.ts';
import { addCommand, withExamples } from '../examples.ts';
import { formatOption, withoutGlobalOptions } from '../options.ts';

const learning = () => import('../workshop/lessons.ts');
const running = () => import('../workshop/stack.ts');

const LESSON = "a lesson's number or name, or a course";
const stackOption = (fallback: string): Option =>
  new Option('--stack <kind>', `where the gateway and its services run (default: ${fallback})`).choices(STACK_KINDS);

export function declare(group: Command): void {
  withExamples(group, 'gw workshop');
  withoutGlobalOptions(group).hook('preAction', () => {
    const flag = ['server', 'key', 'context'].find((name) => name in group.optsWithGlobals());
    if (flag) throw new GwError('USAGE', 'The workshop has a gateway of its own.', { fix: `Leave out --${flag}.` });
  });
  const add = (name: string, description: string, ...examples: [string, ...string[]]): Command =>
    withoutGlobalOptions(addCommand(group, name, description, ...examples));

  const start = group.command('start', { isDefault: true });
  withoutGlobalOptions(withExamples(start, 'gw workshop', 'gw workshop start key-auth', 'gw workshop start security'))
    .description('open a lesson, by default the one where you left off; gw workshop alone does the same')
    .argument('[lesson]', LESSON)
    .addOption(stackOption('the last one, at first embedded'))
    .option('--plain', 'print the lesson, even on a terminal')
    .action(async (lesson, flags) => (await learning()).start(lesson, flags));

  add('list', 'list the lessons, and which are done', 'gw workshop list')
    .addOption(formatOption('table'))
    .action(async ({ output }) => (await learning()).list(output));

  add('check', 'check your work on the current lesson; exits with 1 until it passes', 'gw workshop check').action(
    async () => (await learning()).check(),
  );

  add('hint', 'open the next hint', 'gw workshop hint').action(async () => (await learning()).hint());

  add(
    'solution',
    'print the solution, as gw commands and as curl',
    'gw workshop solution',
    'gw workshop solution --form curl | sh',
  )
    .addOption(new Option('--form <form>', 'only this one, as a script').choices(SOLUTION_FORMS))
    .action(async ({ form }) => (await learning()).solution(form));

  add('reset', 'put the current lesson back to its start', 'gw workshop reset', 'gw workshop reset --all')
    .option('--all', 'also forget all progress, and go to the first lesson')
    .option('-y, --yes', 'with --all, do not ask first')
    .action(async (flags) => (await learning()).reset(flags));

  add('shell', "open a shell in which gw talks to the workshop's gateway", 'gw workshop shell').action(async () =>
    (await running()).shell(),
  );

  add(
    'env',
    "print the commands that point your current shell at the workshop's gateway",
    'eval "$(gw workshop env)"',
  ).action(async () => (await running()).env());

  for (const kind of ['logs', 'traces'] as const) {
    add(kind, `show the latest ${kind} that the gateway has sent`, `gw workshop ${kind}`)
      .addOption(formatOption('table'))
      .action(async ({ output }) => (await running()).showSignals(kind, output));
  }

  add(
    'up',
    'start the gateway and its services, and say where they are',
    'gw workshop up',
    'gw workshop up --stack compose',
  )
    .addOption(stackOption('the last one, at first embedded'))
    .action(async ({ stack }) => (await running()).up(stack));

  add('restart', 'restart the gateway, so that it reads config.yaml and your plugins', 'gw workshop restart').action(
    async () => (await running()).restart(),
  );

  add('down', 'stop the gateway and its services; your rules and your progress are kept', 'gw workshop down').action(
    async () => (await running()).down(),
  );

  add(
    'verify',
    'prove that lessons start unsolved, refuse their wrong answers, and pass after their solutions',
    'gw workshop verify',
    'gw workshop verify ./my-course',
  )
    .argument('[lessons...]', `${LESSON}; or the path of one course's folder (default: all)`)
    .addOption(stackOption('embedded'))
    .action(async (lessons, { stack }) => (await import('../workshop/verify.ts')).verifyLessons(lessons, stack));
}

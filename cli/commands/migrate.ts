import { type Command, InvalidArgumentError, Option } from 'commander';
import { addCommand, withExamples } from '../examples.ts';
import { Exit } from '../exit-codes.ts';
import type { CheckFlags } from '../migrate/check.ts';
import type { CompareFlags } from '../migrate/compare.ts';
import { formatOption, parseCount, parseList, repeated, withOfflineOptions } from '../options.ts';

const CHECK = 'gw migrate check -c config.yaml';
const COMPARE = 'gw migrate compare --old http://10.0.0.5:9080 --new http://127.0.0.1:9080 access.log';

export function declare(group: Command): void {
  withExamples(group, CHECK, COMPARE);
  withOfflineOptions(
    addCommand(
      group,
      'check',
      `list what would not load on gw, what would differ, and what would not survive going back; exits with ${Exit.found} on a blocker`,
      CHECK,
      'gw migrate check --server http://10.0.0.5:9180 --key "$ADMIN_KEY"',
      'gw migrate check --back -f apisix.yaml',
    ),
    "APISIX's config.yaml; the rules come from the etcd or the file that it names",
  )
    .addOption(new Option('-f, --rules <file>', 'take the rules from this apisix.yaml').conflicts(['etcd', 'dataDir']))
    .addOption(new Option('--etcd <urls>', 'take the rules from this etcd').argParser(parseList).conflicts('dataDir'))
    .option('--data-dir <folder>', "take the rules from a gw's data folder")
    .option('--back', 'check only the way back to APISIX, and count what it would drop as a blocker')
    .addOption(formatOption('table'))
    .action(async (flags: CheckFlags, command: Command) => (await import('../migrate/check.ts')).check(flags, command));
  addCommand(
    group,
    'compare',
    `send logged requests to two gateways, and show where they answer differently; exits with ${Exit.found} if they do`,
    COMPARE,
  )
    .argument('<file>', 'an access log, or from gw tap -o json; - reads stdin')
    .requiredOption('--old <url>', "the old gateway's proxy port", parseOrigin)
    .requiredOption('--new <url>', "the new gateway's proxy port", parseOrigin)
    .option('--rate <n>', 'requests a second', parseCount, 10)
    .option('-n, --limit <n>', 'the most requests to send', parseCount, 1000)
    .option(
      '--method <name>',
      'send this method too, besides GET, HEAD and OPTIONS; repeatable',
      repeated((name) => name.toUpperCase()),
    )
    .option('-H, --header <line>', "a header for every request, such as 'apikey: KEY'; repeatable", repeated(String))
    .option(
      '--ignore-header <name>',
      'a response header not to compare; repeatable',
      repeated((name) => name.toLowerCase()),
    )
    .option('--timeout <seconds>', 'how long to wait for each response', parseCount, 10)
    .option('--insecure', "do not check the gateways' certificates")
    .addOption(formatOption('table'))
    .action(async (file: string, flags: CompareFlags, command: Command) =>
      (await import('../migrate/compare.ts')).compare(file, flags, command),
    );
}

function parseOrigin(text: string): URL {
  const written = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`)
    throw new InvalidArgumentError('Give an address with no path, such as http://127.0.0.1:9080.');
  return url;
}

import { type Command, InvalidArgumentError } from 'commander';
import { addCommand, withExamples } from '../examples.ts';
import { Exit } from '../exit-codes.ts';
import type { CompareFlags } from '../migrate/compare.ts';
import { formatOption, parseCount, repeated } from '../options.ts';

const COMPARE = 'gw migrate compare --old http://10.0.0.5:9080 --new http://127.0.0.1:9080 access.log';

export function declare(group: Command): void {
  withExamples(group, COMPARE);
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

import { type Command, InvalidArgumentError } from 'commander';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { type Format, formatOption, repeated } from '../options.ts';
import { printData } from '../output/data.ts';

interface ExplainFlags {
  readonly header?: [string, string][];
  readonly data?: string;
  readonly from?: string;
  readonly output: Format;
}

export function declare(command: Command): void {
  withExamples(command, 'gw explain GET /orders/7', "gw explain POST https://shop.example/cart -H 'apikey: k1'")
    .argument('<method>', 'such as GET; may be left out')
    .argument('[path|url]', 'a path with any query, or a whole URL')
    .option('-H, --header <"name: value">', 'a request header; repeatable', repeated(parseHeader))
    .option('-d, --data <body>', "the request's body")
    .option('--from <ip>', "the client's address (default: 127.0.0.1)")
    .addOption(formatOption('table'))
    .action((first: string, second: string | undefined, flags: ExplainFlags) => {
      if (second === undefined && !first.includes('/')) command.error("error: missing required argument 'path|url'");
      const [method, url] =
        second === undefined ? [flags.data === undefined ? 'GET' : 'POST', first] : [first.toUpperCase(), second];
      return withClient(command, async ({ insight }) => {
        const explanation = await insight.explain({
          method,
          url,
          headers: headersOf(flags),
          body: flags.data,
          client: flags.from,
        });
        if (flags.output !== 'table') return printData(flags.output, explanation);
        (await import('../output/explanation.ts')).printExplanation(explanation);
      });
    });
}

function parseHeader(text: string): [string, string] {
  const [, name, value = ''] = /^([^\s:]+):\s*(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("Give a name, a colon and a value, as in -H 'apikey: k1'.");
  return [name, value];
}

/** As with curl, a body is a form unless a header says otherwise. */
function headersOf({ header = [], data }: ExplainFlags): [string, string][] {
  const isTyped = data === undefined || header.some(([name]) => /^content-type$/i.test(name));
  return isTyped ? header : [...header, ['Content-Type', 'application/x-www-form-urlencoded']];
}

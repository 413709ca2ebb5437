import { type Command, InvalidArgumentError } from 'commander';
import { USAGE_COUNTS, USAGE_DIMENSIONS, type UsageDimension, type UsageQuery } from '../../src/insight/usage.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { type Format, formatOption } from '../options.ts';
import { printCsv } from '../output/csv.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';

const UNIT_MS = { m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

export function declare(command: Command): void {
  withExamples(command, 'gw usage --by group', 'gw usage --since 2026-01 --until 2026-02 --total -o csv')
    .option('--since <time>', 'such as 24h, 7d, 2026-01 or 2026-01-31T12:00; in UTC (default: 24 hours)', parseTime)
    .option('--until <time>', 'count only requests before this time (default: now)', parseTime)
    .option(
      '--by <what>',
      `${USAGE_DIMENSIONS.join(', ')}, or several with commas (default: consumer)`,
      parseDimensions,
    )
    .option('--total', 'sum up the whole period')
    .addOption(formatOption('table', 'csv'))
    .action(({ output, ...query }: UsageQuery & { output: Format | 'csv' }) =>
      withClient(command, async ({ insight }) => {
        const report = await insight.usage(query);
        if (output === 'json' || output === 'yaml') return printData(output, report);
        const columns = [
          ...(query.total ? [] : (['hour'] as const)),
          ...(query.by ?? (['consumer'] as const)),
          ...USAGE_COUNTS,
        ];
        const rows = report.rows.map((row) => columns.map((column) => String(row[column])));
        if (output === 'csv') return printCsv([columns, ...rows]);
        if (rows.length === 0) return printNote(`No requests from ${report.since} to ${report.until}.`);
        const { printTable } = await import('../output/table.ts');
        printTable(
          columns.map((column) => column.replace('status_', '').replace('_', ' ').toUpperCase()),
          rows,
        );
      }),
    );
}

function parseDimensions(text: string): UsageDimension[] {
  const chosen = [...new Set(text.split(',').map((word) => word.trim()))] as UsageDimension[];
  if (!chosen.every((word) => USAGE_DIMENSIONS.includes(word)))
    throw new InvalidArgumentError(`Give ${USAGE_DIMENSIONS.join(', ')}, or several with commas.`);
  return chosen;
}

function parseTime(text: string): string {
  const [, amount, unit] = /^(\d{1,4})([mhdw])$/.exec(text) ?? [];
  if (amount) return new Date(Date.now() - Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]).toISOString();
  const [, month, day = '-01', clock = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d)(?:(-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?)?$/.exec(text) ?? [];
  const time = new Date(`${month}${day}T${clock}${zone}`);
  // Date would take 31 February for a day in March.
  if (Number.isNaN(time.getTime()) || !new Date(`${month}${day}`).toISOString().startsWith(`${month}${day}`))
    throw new InvalidArgumentError(
      'Give a time ago such as 24h or 7d, or a date such as 2026-01-31 or 2026-01-31T12:00.',
    );
  return time.toISOString();
}

import type { Command } from 'commander';
import type { GatewayStatus } from '../../src/client/types.ts';
import { kindNames, kinds } from '../../src/resources/kinds.ts';
import { counted, formatDuration } from '../../src/text/wording.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { type Format, formatOption } from '../options.ts';
import { printData } from '../output/data.ts';
import { faultRows } from '../output/faults.ts';
import { printNote } from '../output/messages.ts';
import { PORT_NAMES } from '../output/port-names.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw status', 'gw status --server http://127.0.0.1:9180 -o json')
    .addOption(formatOption('table'))
    .action(({ output }: { output: Format }) =>
      withClient(command, async (client) => {
        const { server = 'unknown', details } = await client.status();
        if (output === 'table') {
          const { printTable } = await import('../output/table.ts');
          printTable(undefined, [
            ['Admin API', client.url + (client.target.context ? ` (context ${client.target.context})` : '')],
            ...(details ? detailRows(details) : [['Server', server]]),
          ]);
        } else await printData(output, { url: client.url, server, ...details });
        if (!details) printNote('This is not a gw, so there are no further details.');
      }),
    );
}

function detailRows({
  version,
  pid,
  workers,
  uptime_seconds,
  listeners,
  store,
  objects,
  faulty,
}: GatewayStatus): string[][] {
  const counts = kindNames.flatMap((kind) => {
    const count = objects[kind] ?? 0;
    return count > 0 || kind === 'route' ? [counted(count, kinds[kind].label)] : [];
  });
  return [
    [
      'Gateway',
      `gw ${version}, process ${pid}${workers.length > 0 ? ` with ${workers.length} workers` : ''}, up ${formatDuration(uptime_seconds)}`,
    ],
    ...Object.entries(PORT_NAMES).flatMap(([serves, { label }]) =>
      serves !== 'admin' && listeners[serves] ? [[label, listeners[serves].join(', ')]] : [],
    ),
    ['Store', `${store.type}, ${store.location}, revision ${store.revision}`],
    ...(store.problem === undefined ? [] : [['Problem', store.problem]]),
    ['Rules', counts.join(', ')],
    ...faultRows(faulty),
  ];
}

import type { Command } from 'commander';
import { checkMigration } from '../../gateway/migration/check.ts';
import { resolveTarget, type TargetFlags } from '../../src/client/target.ts';
import { GwError } from '../../src/errors.ts';
import { Exit } from '../exit-codes.ts';
import type { Format } from '../options.ts';
import { printData } from '../output/data.ts';
import { describeCheck } from './check-report.ts';

export interface CheckFlags {
  readonly config?: string;
  readonly plugin?: readonly string[];
  readonly rules?: string;
  readonly etcd?: readonly string[];
  readonly dataDir?: string;
  readonly back?: boolean;
  readonly output: Format;
}

export async function check({ plugin, back, output, ...flags }: CheckFlags, command: Command): Promise<void> {
  const connection = command.optsWithGlobals<TargetFlags>();
  const namesServer = (connection.server ?? connection.context) !== undefined;
  const namesStore = (flags.rules ?? flags.etcd ?? flags.dataDir) !== undefined;
  if (namesServer && namesStore) {
    throw new GwError('USAGE', 'The rules can come from one place only.', {
      fix: 'Give one of --server, -f, --etcd and --data-dir.',
    });
  }
  const asksServer = namesServer || (!namesStore && flags.config === undefined);
  const target = asksServer ? resolveTarget(connection) : undefined;
  const report = await checkMigration({ ...flags, pluginFiles: plugin, target, isGoingBack: back });
  if (report.findings.some(({ severity }) => severity === 'blocker')) process.exitCode = Exit.found;
  if (output === 'table') process.stdout.write(describeCheck(report));
  else await printData(output, report);
}

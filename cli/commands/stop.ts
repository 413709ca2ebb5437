import type { Command } from 'commander';
import { withExamples } from '../examples.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw stop', 'gw stop --server http://127.0.0.1:9280')
    .option('--all', 'stop every gateway that you run on this machine')
    .action(async () => (await import('../stop.ts')).stop(command.optsWithGlobals()));
}

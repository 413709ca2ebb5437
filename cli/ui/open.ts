import { spawnSync } from 'node:child_process';
import { resolveTarget, type TargetFlags } from '../../src/client/target.ts';
import { inPackage } from '../../src/package-root.ts';
import { openUi } from '../../tui/main.ts';
import { LocalLauncher } from './launcher.ts';

export async function open({ readOnly, ...flags }: TargetFlags & { readOnly?: boolean }): Promise<void> {
  const { url } = resolveTarget(flags);
  const launcher = readOnly ? undefined : LocalLauncher.at(url);
  // Not --key: the log of commands is on the screen.
  const targetFlags = [
    ...(flags.context === undefined ? [] : ['--context', flags.context]),
    ...(flags.server === undefined ? [] : ['--server', url]),
  ];
  // Not from within the workshop, whose lessons start without routes.
  const runWorkshop = process.env.GW_WORKSHOP
    ? undefined
    : () => void spawnSync(process.execPath, [inPackage('bin/gw.js'), 'workshop'], { stdio: 'inherit' });
  try {
    await openUi({
      target: () => launcher?.target ?? resolveTarget(flags),
      readOnly,
      targetFlags,
      launcher,
      runWorkshop,
    });
  } finally {
    await launcher?.finish();
  }
}

import { spawnSync } from 'node:child_process';
import { LOCAL_CONTEXT, readContexts } from '../../src/client/contexts.ts';
import { resolveTarget, serverUrl, type TargetFlags } from '../../src/client/target.ts';
import { inPackage } from '../../src/package-root.ts';
import { openUi } from '../../tui/main.ts';
import type { ContextList, UiOptions } from '../../tui/screens/ui.ts';
import { LocalLauncher } from './launcher.ts';

export async function open({ readOnly, ...given }: TargetFlags & { readOnly?: boolean }): Promise<void> {
  // The workshop's lessons start without routes, and must not lead a learner to a real gateway.
  const isInWorkshop = Boolean(process.env.GW_WORKSHOP);
  const runWorkshop = (): void =>
    void spawnSync(process.execPath, [inPackage('bin/gw.js'), 'workshop'], { stdio: 'inherit' });
  const launchers = new Map<string, LocalLauncher | undefined>();
  const contexts: ContextList = { all: allContexts, optionsFor: (context) => optionsFor({ context }) };

  function optionsFor(flags: TargetFlags): UiOptions {
    const { url } = resolveTarget(flags);
    if (!readOnly && !launchers.has(url)) launchers.set(url, LocalLauncher.at(url));
    const launcher = launchers.get(url);
    return {
      target: () => launcher?.target ?? resolveTarget(flags),
      readOnly,
      // Not --key: the log of commands is on the screen.
      targetFlags: [
        ...(flags.context === undefined ? [] : ['--context', flags.context]),
        ...(flags.server === undefined ? [] : ['--server', url]),
      ],
      launcher,
      mouse: !/^(0|off|false|no)$/i.test(process.env.GW_MOUSE ?? ''),
      ...(!isInWorkshop && { runWorkshop, contexts }),
    };
  }

  try {
    await openUi(optionsFor(given));
  } finally {
    for (const launcher of launchers.values()) await launcher?.finish();
  }
}

function allContexts(): { name: string; server: string }[] {
  return [
    { name: LOCAL_CONTEXT, server: resolveTarget({ context: LOCAL_CONTEXT }).url },
    ...readContexts().contexts.map(({ name, server }) => ({ name, server: serverUrl(server) })),
  ];
}

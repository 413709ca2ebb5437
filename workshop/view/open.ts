import { runOnTerminal } from '../../tui/terminal/run.ts';
import type { ActiveLesson, Workshop } from '../runner/workshop.ts';
import { WorkshopApp } from './app.tsx';

export function openView(workshop: Workshop, active: ActiveLesson, { startsInShell = false } = {}): Promise<void> {
  return runOnTerminal((host) => new WorkshopApp(workshop, active, host, startsInShell));
}

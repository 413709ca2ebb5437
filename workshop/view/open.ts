import { runOnTerminal } from '../../tui/terminal/run.ts';
import type { Seat, Workshop } from '../runner/workshop.ts';
import { WorkshopApp } from './app.tsx';

export function openView(workshop: Workshop, seat: Seat): Promise<void> {
  return runOnTerminal((host) => new WorkshopApp(workshop, seat, host));
}

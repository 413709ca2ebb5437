import type { UiOptions } from './ui.ts';

/** Runs the UI on this process's terminal until the user quits. */
export async function openUi(options: UiOptions): Promise<void> {
  // React reads this as it loads. Its development build is far slower, and keeps a record of every render.
  const { NODE_ENV } = process.env;
  process.env.NODE_ENV = 'production';
  const { runOnTerminal } = await import('./terminal/run.ts');
  if (NODE_ENV === undefined) delete process.env.NODE_ENV;
  else process.env.NODE_ENV = NODE_ENV;
  await runOnTerminal(options);
}

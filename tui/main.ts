import type { UiOptions } from './screens/ui.ts';

/** React reads NODE_ENV as it loads. Its development build is far slower, and keeps a record of every render. */
export async function withProductionReact<T>(load: () => Promise<T>): Promise<T> {
  const { NODE_ENV } = process.env;
  process.env.NODE_ENV = 'production';
  try {
    // ink awaits as it loads, so the bundle can use it only after this.
    await import('ink');
    return await load();
  } finally {
    if (NODE_ENV === undefined) delete process.env.NODE_ENV;
    else process.env.NODE_ENV = NODE_ENV;
  }
}

/** Runs the UI on this process's terminal until the user quits. */
export async function openUi(options: UiOptions): Promise<void> {
  const [{ runOnTerminal }, { App }] = await withProductionReact(() =>
    Promise.all([import('./terminal/run.ts'), import('./app/app.tsx')]),
  );
  await runOnTerminal((host) => new App(options, host));
}

#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const program = new URL('../dist/bundle/main.js', import.meta.url);

if (existsSync(program)) {
  const { main } = await import(program.href);
  await main(process.argv);
} else {
  const root = fileURLToPath(new URL('..', import.meta.url));
  process.stderr.write(`error: gw is not built yet. Run \`npm install && npm run build\` in ${root}\n`);
  process.exitCode = 1;
}

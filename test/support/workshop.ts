import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { runGw } from './cli.ts';
import { tempFolder } from './folders.ts';
import { KEY } from './gateway.ts';
import { adminClient } from './http.ts';

/** A GW_HOME whose workshop wants free ports, since tests run side by side. Nothing is started yet. */
export async function newWorkshop({ ports: wanted = {}, env: moreEnv = {} } = {}) {
  const env = { GW_HOME: tempFolder(), ...moreEnv };
  const pathOf = (name) => join(env.GW_HOME, 'workshop', name);
  const write = (name, text) => {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), text);
  };
  const read = (name) => readFileSync(pathOf(name), 'utf8');
  const ports = { proxy: await freePort(), admin: await freePort(), metrics: await freePort(), daemon: 1, ...wanted };
  write('stack.json', JSON.stringify({ version: 1, stack: 'embedded', key: KEY, ports }));
  const run = (line) => runGw(['workshop', ...line.split(' ').filter(Boolean)], env);
  onTestFinished(() => run('down'));
  const urlOf = (name) => `http://127.0.0.1:${JSON.parse(read('stack.json')).ports[name]}`;
  return {
    ...{ env, pathOf, write, read, run, urlOf },
    admin: () => adminClient(urlOf('admin'), KEY),
    /** Its output as one line. */
    check: async () => (await run('check')).stdout.replace(/\s+/g, ' '),
  };
}

/** The course in the manual. */
export const [COURSE, LESSON] = [
  ...readFileSync('docs/writing-courses.md', 'utf8').matchAll(/```yaml\n(.*?)```/gs),
].map(([, text]) => text);

import { chmodSync, copyFileSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, GwError } from '../../../src/errors.ts';

const MOUNTED = ['prometheus.yml', 'grafana'];

/** Prometheus and Grafana run as users of their own, who cannot read a gw that was installed under a strict umask. */
export function copyMountedFiles(from: string, to: string): void {
  try {
    copyForAll(from, to, MOUNTED);
  } catch (cause) {
    throw new GwError('BAD_FILE', `Cannot write the containers' files: ${describeError(cause)}.`, {
      fix: 'Set GW_HOME to a folder that you can write to.',
      cause,
    });
  }
}

function copyForAll(from: string, to: string, names: readonly string[] = readdirSync(from)): void {
  mkdirSync(to, { recursive: true });
  chmodSync(to, 0o755);
  for (const name of names) {
    const [source, copy] = [join(from, name), join(to, name)];
    if (statSync(source).isDirectory()) copyForAll(source, copy);
    else {
      copyFileSync(source, copy);
      chmodSync(copy, 0o644);
    }
  }
}

import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describeError } from '../../src/errors.ts';
import { readStateFile, writeStateFile } from '../../src/state-file.ts';
import { parseFile } from '../../src/text/file.ts';
import type { Log } from '../base/log.ts';
import type { NodeSettings } from '../settings/settings.ts';

const FORMAT_VERSION = 1;
const MAX_UID_FILE_BYTES = 4096;

/** The one that is configured, or that APISIX left, or else one that is made on first use and kept. */
export function nodeId({ id, uidFile }: NodeSettings, dataDir: string, log: Log): string {
  if (id !== undefined) return id;
  const fresh = randomUUID();
  try {
    const inherited = uidFile && existsSync(uidFile) && parseFile(uidFile, MAX_UID_FILE_BYTES, (text) => text.trim());
    if (inherited) return inherited;
    const file = join(dataDir, 'node.json');
    const stored = readStateFile(file, FORMAT_VERSION, (content) => typeof content.id === 'string');
    if (stored) return String(stored.id);
    writeStateFile(file, FORMAT_VERSION, { id: fresh });
  } catch (error) {
    log.warn("the gateway's id will change at the next start; set apisix.id", { cause: describeError(error) });
  }
  return fresh;
}

// A whole configuration as a body: a list and a version for each section, in JSON or in YAML.
import { stringify } from 'yaml';
import type { JsonObject } from '../../../src/json.ts';
import { kindNames, kinds } from '../../../src/resources/kinds.ts';
import { InvalidValue } from '../../../src/schema/problems.ts';
import { threadPool } from '../../base/threads/pool.ts';
import { asBuffer } from '../../base/threads/task.ts';
import { AdminError, type AdminRequest, MAX_ADMIN_BODY_BYTES } from '../admin-request.ts';
import { parseBulk, readBulk } from '../bulk-body.ts';
import { type LongReply, longReply, withListsListed } from '../long-reply.ts';
import { yamlToJsonTask } from './yaml-task.ts';

const YAML = 'application/yaml';
const YAML_TIME_LIMIT_MS = 60_000;
const OBJECT = { type: 'object' } as const;

/** Credentials stand among the consumers. `plugins` has a version too, but no objects of any kind. */
export const SECTIONS: readonly string[] = [
  ...kindNames.filter((kind) => !kinds[kind].parent).map((kind) => kinds[kind].collection),
  'plugins',
];

export const versionField = (section: string): string => `${section}_conf_version`;

export async function readDocument(request: AdminRequest): Promise<JsonObject> {
  try {
    if (!request.header('content-type')?.startsWith(YAML)) return await readBulk(request, OBJECT, 'admin');
    return await parseBulk(await yamlAsJson(request), OBJECT, 'admin');
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    throw new AdminError(400, 'the body must be an object of lists, as in {"routes": […]}');
  }
}

async function yamlAsJson(request: AdminRequest): Promise<Buffer> {
  const bytes = await request.body();
  if (!bytes) throw new AdminError(413, `YAML may have ${MAX_ADMIN_BODY_BYTES} bytes; send this much as JSON`);
  const job = { input: undefined, bytes, timeLimitMs: YAML_TIME_LIMIT_MS };
  const result = await threadPool.run(yamlToJsonTask, job, { onEnd() {} });
  if ('mistake' in result) throw new AdminError(400, `the body is not valid YAML ${result.mistake}`);
  return asBuffer(result.bytes);
}

/** In the format that `request` accepts. */
export function documentReply(request: AdminRequest, document: JsonObject): LongReply {
  if (request.header('accept')?.startsWith(YAML))
    return { status: 200, headers: { 'Content-Type': YAML }, pieces: yamlPieces(document) };
  return longReply(withListsListed(document));
}

function* yamlPieces(document: JsonObject): Generator<string> {
  // Quoted so that a reader of YAML 1.1, such as APISIX, gets the same values.
  const text = (value: unknown): string => stringify(value, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  for (const [name, field] of Object.entries(document)) {
    yield Array.isArray(field) ? `${name}:\n` : text({ [name]: field });
    for (const item of Array.isArray(field) ? field : []) yield text([item]);
  }
}

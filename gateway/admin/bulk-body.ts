// A body that holds a whole rules file or a recording: an object with long lists. It is read in slices.
import { isObject, type JsonObject } from '../../src/json.ts';
import { inField } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { decodeInPieces } from '../../src/text/decode.ts';
import { TextError } from '../../src/text/text-error.ts';
import { runInSlices, type Work } from '../base/time-slices.ts';
import type { Role } from './access.ts';
import { AdminError, type AdminRequest, asBadJson, MAX_ADMIN_BODY_BYTES } from './admin-request.ts';
import { type Excerpt, itemsOf, JsonSplitter } from './json-splitter.ts';

const MAX_BULK_BODY_BYTES = 64 * 1024 * 1024;
/** No such body has more than a few fields, and there are not many ways to write those. */
const MAX_OUTLINE_LENGTH = 256 * 1024;
/** An object cannot be checked in parts, so a viewer's is held to what one PUT may have, and room for its name. */
const MAX_VIEWERS_ITEM_LENGTH = MAX_ADMIN_BODY_BYTES + 1024;
/** `{}` takes twenty times its length in memory. The longest real rules and recordings have under half as many. */
const MAX_VIEWERS_ITEMS = 500_000;
const MAX_VIEWERS_CONTAINERS = 5_000_000;

/** Throws InvalidValue at the first item that does not fit `schema`. */
export async function readBulk<T>(request: AdminRequest, schema: Schema, role: Role): Promise<T> {
  return parseBulk(await request.nonEmptyBody(MAX_BULK_BODY_BYTES), schema, role);
}

export async function parseBulk<T>(bytes: Buffer, schema: Schema, role: Role): Promise<T> {
  try {
    return (await runInSlices(parse(bytes, schema, role))) as T;
  } catch (error) {
    throw asBadJson(error);
  }
}

function* parse(bytes: Buffer, schema: Schema, role: Role): Work<JsonObject> {
  const splitter = new JsonSplitter();
  const outline = yield* split(bytes, splitter, role);
  const lists = Object.entries(isObject(outline) ? outline : {}).filter(([, field]) => Array.isArray(field));
  const emptied = isObject(outline) && { ...outline, ...Object.fromEntries(lists.map(([name]) => [name, []])) };
  const body = validate<JsonObject>(schema, emptied || outline);
  for (const [name, [place]] of lists as [string, [number]][])
    body[name] = yield* parseList(name, splitter.lists[place] ?? [], schema.properties?.[name]?.items ?? {});
  return body;
}

/** Returns the outline. */
function* split(bytes: Buffer, splitter: JsonSplitter, role: Role): Work<unknown> {
  let isWhole = false;
  try {
    for (const piece of decodeInPieces(bytes)) {
      splitter.add(piece);
      refuseIfTooLong(splitter, role);
      yield;
    }
    isWhole = true;
    return splitter.outline.parse();
  } catch (error) {
    // A missing quote or bracket leads the splitter astray, and the first mistake is the one to name.
    const batches = splitter.lists
      .filter(([first]) => !(error instanceof TextError && first?.startsAtOrAfter(error.position)))
      .flat();
    for (const batch of isWhole ? batches : batches.slice(0, -1)) {
      batch.parse(MAX_VIEWERS_ITEM_LENGTH);
      yield;
    }
    throw error;
  }
}

function refuseIfTooLong({ outline, longestItem, items, containers }: JsonSplitter, role: Role): void {
  if (outline.text.length > MAX_OUTLINE_LENGTH)
    throw new AdminError(400, 'invalid request: it must be an object whose long parts are lists, as in {"edits": […]}');
  if (role !== 'viewer') return;
  if (items >= MAX_VIEWERS_ITEMS || containers > MAX_VIEWERS_CONTAINERS) {
    const limit = `${MAX_VIEWERS_ITEMS} items, with ${MAX_VIEWERS_CONTAINERS} objects and lists in them`;
    throw new AdminError(413, `the body is over a viewer's limit of ${limit}; send less, or use an admin key`);
  }
  if (longestItem > MAX_VIEWERS_ITEM_LENGTH)
    throw new AdminError(413, `an item is over a viewer's limit of ${MAX_ADMIN_BODY_BYTES} bytes; use an admin key`);
}

function* parseList(name: string, batches: Excerpt[], schema: Schema): Work<unknown[]> {
  const items: unknown[] = [];
  for (const index of batches.keys()) {
    for (const item of itemsOf(batches, index)) {
      items.push(inField([name, items.length], () => validate(schema, item)));
      yield;
    }
  }
  return items;
}

// Reads back from etcd the revisions that a node did not see, for the history.
import { hash } from 'node:crypto';
import { parseKey, type ResourceRef } from '../../../src/resources/keys.ts';
import { inSlices } from '../../base/time-slices.ts';
import type { Position } from '../store.ts';
import { isAsWrittenKey } from './as-written.ts';
import type { EtcdEvent, EtcdRecord, EtcdSession } from './session.ts';

/**
 * Every write of every gw also rewrites this key, and only if it has not changed. That puts them all in one order,
 * which keeps references and unique keys right across nodes. Its value says who wrote, and when. APISIX ignores it.
 */
export const ORDER_KEY = 'gw/last_write';
/** Longer keys do not fit the snapshot, and no valid id makes one. */
const MAX_KEY_LENGTH = 600;
/** Beyond this, the history is left with a gap. */
const MOST_EVENTS = 200_000;

/** Nothing for a key that is no rule, such as APISIX's folder markers. */
export const ruleAt = (key: string): ResourceRef | undefined =>
  key.endsWith('/') || key.length > MAX_KEY_LENGTH ? undefined : parseKey(key);

export const isFollowed = (key: string): boolean => key === ORDER_KEY || ruleAt(key) !== undefined;

/** The digest of a state is the XOR of those of its records, so it is kept up to date change by change. */
export function digestOf(record: EtcdRecord | undefined): bigint {
  if (record?.text === undefined || !isFollowed(record.key)) return 0n;
  return BigInt(`0x${hash('sha1', `${record.key} ${record.modifiedIndex} ${record.text}`).slice(0, 16)}`);
}

/**
 * The events that lead from one state to the other. Nothing if etcd no longer has them all, as after a compaction
 * or a restore. Only reaching the later digest shows that they are all, since a watch has no end.
 */
export async function eventsBetween(
  session: Pick<EtcdSession, 'replay'>,
  from: Required<Position>,
  to: Required<Position>,
  lastKnown: number,
): Promise<EtcdEvent[] | undefined> {
  if (from.revision >= to.revision) return undefined;
  const events: EtcdEvent[] = [];
  let digest = BigInt(from.digest);
  for await (const batch of session.replay(from.revision, lastKnown)) {
    for await (const [index, event] of inSlices(batch)) {
      if (event.modifiedIndex > to.revision || events.length === MOST_EVENTS) return undefined;
      if (isFollowed(event.key) || isAsWrittenKey(event.key)) events.push(event);
      digest ^= digestOf(event.previous) ^ digestOf(event);
      const endsRevision = batch[index + 1]?.modifiedIndex !== event.modifiedIndex;
      if (endsRevision && digest === BigInt(to.digest)) return events;
    }
  }
  return undefined;
}

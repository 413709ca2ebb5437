// `/gw/rules` and `/gw/apply`: all of the rules in one call, and many changes in one revision.
import { describeError } from '../../src/errors.ts';
import { type ApplyEvent, type Edit, EditsRefused, type LiveRule } from '../../src/insight/apply.ts';
import { withoutTimestamps } from '../../src/resources/diff.ts';
import { describeRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { withPrivateKeysMasked } from '../../src/resources/secrets.ts';
import { each, runInSlices } from '../base/time-slices.ts';
import type { Rules } from '../rules/rules.ts';
import type { Store } from '../store/store.ts';
import type { Caller, Role } from './access.ts';
import { AdminError, type AdminReply, asAdminError, streamed } from './admin-request.ts';
import { ChangeSet, type ChangeSetOptions } from './change-set.ts';
import { replacement } from './drafts.ts';
import { joined, listed, longReply, piecesOf, withListsListed } from './long-reply.ts';
import { refuseIfReadOnly } from './resource-api.ts';
import { ruleFor } from './viewer-masks.ts';

export interface ApplyRequest {
  readonly edits: readonly Edit[];
  readonly dryRun: boolean;
  readonly caller: Caller;
}

export function listRules({ catalog }: Rules, wanted: readonly KindName[], role: Role): object {
  const objects = ([] as LiveRule[]).concat(...[...new Set(wanted)].map((kind) => [...catalog.all(kind)]));
  return listed(objects, (object) => ruleFor(role, presentRule(object)));
}

export function presentRule({ kind, id, value, createdIndex, modifiedIndex }: LiveRule): LiveRule {
  return { kind, id, createdIndex, modifiedIndex, value: withPrivateKeysMasked(kind, value) };
}

/** Each value is taken as a PUT's body would be. */
export function asPuts({ catalog }: Rules): ChangeSetOptions['complete'] {
  return (ref, value) => replacement(ref, withoutTimestamps(value), catalog.get(ref)?.value);
}

export async function answerApply(
  parts: { rules: Rules; store: Store },
  request: ApplyRequest,
  streams: boolean,
): Promise<AdminReply> {
  if (!request.dryRun) refuseIfReadOnly(parts.store);
  if (!streams) {
    const { type: _, ...body } = await apply(parts, request);
    return longReply(withListsListed(body), 'status' in body ? body.status : 200);
  }
  return streamed(async (sink) => {
    const onProgress = (checked: number): void => {
      if (!sink.isBehind) sink.write(JSON.stringify({ type: 'progress', checked } satisfies ApplyEvent));
    };
    sink.write(await joined(piecesOf(withListsListed(await apply(parts, request, onProgress)))));
    sink.end();
  });
}

async function apply(
  { rules, store }: { rules: Rules; store: Store },
  { edits, dryRun, caller }: ApplyRequest,
  onProgress?: (checked: number) => void,
): Promise<ApplyEvent> {
  try {
    const changes = await ChangeSet.of(rules, edits, {
      author: caller.role,
      complete: asPuts(rules),
      onProgress,
      isForEtcd: store.cluster !== undefined,
    });
    const refuseIfStale = (edit: Edit): void => {
      if (edit.expected !== undefined && edit.expected !== (rules.catalog.get(edit)?.modifiedIndex ?? 0))
        throw new AdminError(409, `${describeRef(edit)} was changed meanwhile, so nothing was applied; try again`);
    };
    const plan = async () => {
      await runInSlices(each(edits, refuseIfStale));
      return changes.writes();
    };
    if (dryRun) await plan();
    else await store.commit(plan, { by: caller.name });
    return { type: 'done', warnings: changes.warnings };
  } catch (error) {
    if (error instanceof EditsRefused)
      return { type: 'failed', status: 400, error_msg: error.message, problems: error.problems };
    return { type: 'failed', status: asAdminError(error).reply.status, error_msg: describeError(error) };
  }
}

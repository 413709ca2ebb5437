// `/gw/rules` and `/gw/apply`: all of the rules in one call, and many changes in one revision.
import { describeError } from '../../src/errors.ts';
import { type ApplyEvent, type Edit, EditsRefused, type LiveRule } from '../../src/insight/apply.ts';
import { withoutTimestamps } from '../../src/resources/diff.ts';
import { describeRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { withPrivateKeysMasked } from '../../src/resources/secrets.ts';
import type { Rules } from '../rules/rules.ts';
import type { Store } from '../store/store.ts';
import { AdminError, type AdminReply, asAdminError, streamed } from './admin-request.ts';
import { ChangeSet, type ChangeSetOptions } from './change-set.ts';
import { replacement } from './drafts.ts';
import { refuseIfReadOnly } from './resource-api.ts';

export interface ApplyRequest {
  readonly edits: readonly Edit[];
  readonly dryRun: boolean;
  readonly by: string;
}

export function listRules({ catalog }: Rules, wanted: readonly KindName[]): LiveRule[] {
  return wanted.flatMap((kind) => [...catalog.all(kind)].map(presentRule));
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
    return { status: 'status' in body ? body.status : 200, body };
  }
  return streamed(async (sink) => {
    const tell = (event: ApplyEvent): void => sink.write(JSON.stringify(event));
    tell(await apply(parts, request, (checked) => tell({ type: 'progress', checked })));
    sink.end();
  });
}

async function apply(
  { rules, store }: { rules: Rules; store: Store },
  { edits, dryRun, by }: ApplyRequest,
  onProgress?: (checked: number) => void,
): Promise<ApplyEvent> {
  try {
    const changes = await ChangeSet.of(rules, edits, { complete: asPuts(rules), onProgress });
    const plan = () => {
      const stale = edits.find(
        (edit) => edit.expected !== undefined && edit.expected !== (rules.catalog.get(edit)?.modifiedIndex ?? 0),
      );
      if (stale)
        throw new AdminError(409, `${describeRef(stale)} was changed meanwhile, so nothing was applied; try again`);
      return changes.writes();
    };
    if (dryRun) plan();
    else await store.commit(plan, { by });
    return { type: 'done', warnings: changes.warnings };
  } catch (error) {
    if (error instanceof EditsRefused)
      return { type: 'failed', status: 400, error_msg: error.message, problems: error.problems };
    return { type: 'failed', status: asAdminError(error).reply.status, error_msg: describeError(error) };
  }
}

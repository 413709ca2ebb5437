// Brings the workshop's gateway to a lesson's starting state.
import type { Edit } from '../../src/insight/apply.ts';
import { keyOf, parseKey, type ResourceRef } from '../../src/resources/keys.ts';
import type { Rules, Setup } from '../catalogue/lesson.ts';
import { callFor } from '../checks/request-probes.ts';
import { call } from '../stacks/http.ts';
import type { RunningStack } from '../stacks/manager.ts';
import type { Notify } from '../stacks/stack.ts';

const editsOf = (rules: Rules): Edit[] =>
  Object.entries(rules).map(([key, value]) => ({ ...(parseKey(key) as ResourceRef), value: value ?? undefined }));

export async function setUp(
  { rules = {}, changes = [], files = {}, traffic = [] }: Setup,
  running: RunningStack,
  notify: Notify,
  { mustRestart }: { mustRestart: boolean },
): Promise<void> {
  if (running.folder.writeLessonFiles(files, notify) || mustRestart) await running.stack.restartGateway(running.ports);
  await running.withAdmin(async (client) => {
    const others = (await client.rules.all()).rules.filter((rule) => !Object.hasOwn(rules, keyOf(rule)));
    // One revision, so that `gw undo` brings back what the learner had.
    const start = [...others.map(({ kind, id }) => ({ kind, id })), ...editsOf(rules)];
    for (const edits of [start, ...changes.map(editsOf)]) if (edits.length > 0) await client.rules.apply(edits);
  });
  for (const request of traffic)
    for (let count = request.times ?? 1; count > 0; count--)
      await call(running.values.proxy, callFor(request.send, request));
}

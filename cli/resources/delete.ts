import { deleteCall } from '../../src/client/calls.ts';
import { GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { inDependencyOrder } from '../../src/resources/order.ts';
import { kindsUsing, usersOf } from '../../src/resources/users.ts';
import { printCurl } from '../output/curl.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { confirm } from '../output/prompts.ts';
import { dryRun } from './change.ts';
import { existing, type Invocation, refFor } from './invocation.ts';

const MOST_NAMED = 20;

export async function remove(invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const force = flags.force === true;
  const refs = [...new Set(words)].map((word) => refFor(invocation, word));
  if (flags.curl) {
    for (const ref of refs) printCurl(client.target, deleteCall(ref, force));
    return;
  }

  const targets: LiveRule[] = [];
  for (const ref of refs) targets.push(await existing(client, ref));
  const going = new Set(refs.map(keyOf));
  const related = kindsUsing(kind).length === 0 ? [] : (await client.rules.all(kindsUsing(kind))).rules;
  const staying = related.filter((rule) => !going.has(keyOf(rule))).sort(inDependencyOrder);
  const children: LiveRule[] = [];
  for (const target of targets) {
    const users = usersOf(target, staying);
    if (users.blockers.length > 0 && !force) {
      const fix = 'Change those first, or add --force to delete it anyway and leave them broken.';
      throw new GwError('IN_USE', `Cannot delete ${describeRef(target)}: it is used by ${named(users.blockers)}.`, {
        fix,
      });
    }
    if (users.referrers.length > 0) printWarning(`${describeRef(target)} is used by ${named(users.referrers)}.`);
    children.push(...users.children);
  }

  if (flags.dryRun)
    return dryRun(
      client,
      [...targets, ...children].map((current) => ({ kind: current.kind, id: current.id, current })),
      await client.plugins(),
      flags,
    );
  const along = children.length > 0 ? `, and with it ${named(children)}` : '';
  if (!flags.yes && !(await confirm(`Delete ${named(targets)}${along}?`)))
    throw new GwError('CANCELLED', 'Nothing was deleted.');
  for (const target of targets) {
    await client.resource(kind).delete(target.id, { force });
    printNote(`Deleted ${named([target, ...usersOf(target, children).children])}.`);
  }
}

function named(refs: readonly ResourceRef[]): string {
  const more = refs.length > MOST_NAMED ? ` and ${refs.length - MOST_NAMED} more` : '';
  return refs.slice(0, MOST_NAMED).map(describeRef).join(', ') + more;
}

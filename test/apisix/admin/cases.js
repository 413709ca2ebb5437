// The comparison of the Admin APIs, as cases that run.js can pick by name.
import { compareAcceptance } from './acceptance.js';
import { compareCalls, lifeCycle, SEQUENCES } from './calls.js';
import { subjectsOf } from './subjects.js';
import { createWorld } from './world.js';

export async function adminCases({ apisix, gw, recorder }) {
  const world = createWorld(recorder.servers);
  const asCase = (compare, given) => ({
    name: given.name,
    needs: given.needs ?? [],
    objects: given.path ? { [given.path]: {} } : {},
    async compare(sides) {
      for (const gateway of [apisix, gw])
        for (const [path, value] of Object.entries(world.objects)) await gateway.admin('PUT', path, value);
      await compare({ ...sides, world }, given);
      await Promise.all([apisix.clean(), gw.clean()]);
    },
  });
  const subjects = await subjectsOf([apisix, gw], world);
  const kinds = new Map(
    subjects
      .filter(({ name, kind }) => name === `admin/${kind}` || name === 'admin/secret/vault')
      .map((one) => [one.kind, one])
      .reverse(),
  );
  const sequences = [
    ...[...kinds].map(([kind, subject]) => [kind, () => lifeCycle(subject)]),
    ...Object.entries(SEQUENCES),
  ];
  return [
    ...sequences.map(([name, callsOf]) => asCase(compareCalls, { name: `admin/calls/${name}`, callsOf })),
    ...subjects.map((subject) => asCase(compareAcceptance, subject)),
  ];
}

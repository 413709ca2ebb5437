// What an APISIX on the same etcd would not serve as gw does.
import { describeRef } from '../../../src/resources/keys.ts';
import { apisixRefusals, describeRefusal, fieldsToRespell } from '../../rules/apisix-refusals.ts';
import type { Store } from '../../store/store.ts';
import type { ObjectCheck } from './object-checks.ts';

export function apisixProblems({ cluster }: Store): ObjectCheck {
  return function* (object, rules) {
    const stored = cluster?.storedForm(object.key);
    if (!stored || rules.problemsOf(object).refusal) return;
    const { catalog, environment } = rules;
    for (const refusal of apisixRefusals(object, object.value, { catalog, registry: environment.registry })) {
      yield {
        severity: 'warning',
        code: 'refused-by-apisix',
        problem: `${describeRef(object)}: ${describeRefusal(refusal)}`,
        fix: 'Change that if an APISIX reads this etcd, or may again. gw serves it as it is.',
      };
    }

    const fields = [...fieldsToRespell(object, stored.value, environment.registry), ...stored.unreadableFields];
    if (fields.length === 0) return;
    yield {
      severity: 'warning',
      code: 'not-in-apisix-form',
      problem: `${describeRef(object)}: an APISIX on this etcd would refuse or misread \`${fields.join('`, `')}\` as stored`,
      fix: "Write the object again through gw's Admin API, which stores the form that APISIX accepts.",
    };
  };
}

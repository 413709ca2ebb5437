import { placeIn } from '../../src/resources/keys.ts';
import { type Upstream, upstreamSchema } from '../../src/resources/schemas/upstream.ts';
import { invalid } from '../../src/schema/problems.ts';
import { validate } from '../../src/schema/validate.ts';
import { type Share, UpstreamRotation } from '../pipeline/upstream-choice.ts';
import type { WeightedUpstream } from '../sdk/upstream-choice.ts';
import { compileUpstream } from '../upstream/upstream.ts';
import type { CompileScope } from './compile-scope.ts';

/** `scope` is at the list. */
export function compileChoice(entries: readonly WeightedUpstream[], scope: CompileScope): UpstreamRotation {
  const shares = entries.map((entry, index) => scope.within([index], (inner) => compileShare(entry, inner)));
  if (shares.every(({ weight }) => weight === 0))
    scope.warn([], "has no weight above 0, so its requests go to the route's own upstream");
  return new UpstreamRotation(shares);
}

function compileShare({ upstream, upstream_id, weight = 1 }: WeightedUpstream, scope: CompileScope): Share {
  if (!Number.isInteger(weight) || weight < 0) throw invalid(['weight'], 'must be a whole number, 0 or more');
  // Its health and load are kept under its place, since one object can hold many.
  const owner = placeIn(scope.owner, scope.path);
  const inline =
    upstream &&
    scope.within(['upstream'], ({ environment, warn }) =>
      compileUpstream(validate<Upstream>(upstreamSchema, upstream), { environment, owner, warn, omitsPort: true }),
    );
  if (upstream_id === undefined) return { weight, upstream: inline };
  if (inline) scope.warn(['upstream'], 'is ignored, since `upstream_id` wins over it');
  return { weight, upstream: String(upstream_id), statusIfGone: 500 };
}

import type { Problem } from '../../src/schema/types.ts';
import { resolveReferences, type SecretLookup } from './references.ts';

/** A message may quote only the start of a value. Shorter values would be found in any sentence. */
const TELLTALE_LENGTH = 8;
const SHORTEST = 4;

/** Problems with `written`, without the messages that quote what its references stand for. */
export function withoutSecrets(problems: readonly Problem[], written: unknown, secret: SecretLookup): Problem[] {
  if (problems.length === 0) return [];
  const telltales = [...resolveReferences(written, secret).secrets]
    .filter(({ length }) => length >= SHORTEST)
    .flatMap((text) => [text, JSON.stringify(text).slice(1, -1)].map((form) => form.slice(0, TELLTALE_LENGTH)));
  return problems.map((problem) =>
    telltales.some((telltale) => problem.message.includes(telltale))
      ? { ...problem, message: 'gets a value from a reference that does not suit it; check what the reference holds' }
      : problem,
  );
}

import { GwError } from '../../src/errors.ts';

/** Where each database keeps its format. Only keys for such bookkeeping start with a dot. */
export const META_KEY = '.meta';

export function tooNew(path: string, format: number, fix: string): GwError {
  return new GwError('STORE_TOO_NEW', `${path} is in format ${format}, which this gw cannot read.`, { fix });
}

import { encodePath } from '../api.ts';

/** Escapes the punctuation that nginx would, in the path of a URI that is encoded otherwise. Its escapes stay. */
export function withEscapedPath(uri: string): string {
  return uri.replace(/^[^?#]*/, (path) => path.replace(/["<>^`{|}]/g, encodePath));
}

// The parts of OpenAPI's structure that the importer shares with the gateway.
import { unescape as decodePercents } from 'node:querystring';

/**
 * Marks what came from one document: a later import finds by it what the document no longer has, and the gateway
 * the routes whose parameters may hold `%2F`.
 */
export const IMPORT_LABEL = 'openapi';

export const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];

/** The keys of a JSON Pointer. */
export function pointerSteps(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}

/** The same for one in a `$ref`, which is percent-encoded. */
export function pointerPath(fragment: string): string[] {
  return pointerSteps(fragment).map((step) => decodePercents(step));
}

/** `base` is empty, or starts with a slash and does not end with one. */
export function splitServerUrl(url: string): { origin: string; base: string } {
  const [, origin = '', base = ''] = /^((?:[^/]*:)?\/\/[^/]+)?\.?\/*(.*?)\/*$/s.exec(url) ?? [];
  return { origin, base: base && `/${base}` };
}

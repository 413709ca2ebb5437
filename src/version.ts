import { createRequire } from 'node:module';

// Resolved by package name, which works from both the sources and dist/.
export const VERSION: string = createRequire(import.meta.url)('gw/package.json').version;

/** The APISIX release whose Admin API gw speaks. */
export const APISIX_VERSION = '3.18.0';

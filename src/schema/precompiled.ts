import type { Schema } from './types.ts';

/** Checks that say only whether a value fits. The bundle has them for the kinds of rule: see scripts/precompile.js. */
export const precompiled: ReadonlyMap<Schema, (value: unknown) => boolean> = new Map();

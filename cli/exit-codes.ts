/** With `found`, the command worked, and found drift, changes or problems. */
export const Exit = { failure: 1, usage: 2, found: 3 } as const;

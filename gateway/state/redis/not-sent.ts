/** A call failed before it went to Redis, so it has changed nothing there. */
export class NotSent extends Error {}

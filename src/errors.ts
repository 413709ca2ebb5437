/** A failure that a user can act on. It is shown as one line, without a stack trace. */
export class GwError extends Error {
  readonly code: string;
  readonly fix: string | undefined;

  constructor(code: string, message: string, options: { fix?: string; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.name = 'GwError';
    this.code = code;
    this.fix = options.fix;
  }
}

/** The cause of any thrown value, followed by the fix where one is known. */
export function describeError(error: unknown): string {
  if (error instanceof GwError && error.fix) return `${error.message} ${error.fix}`;
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or library error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return typeof error === 'object' && error !== null && 'code' in error ? String(error.code) : undefined;
}

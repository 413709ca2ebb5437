// Whether gw should open a screen.

export function hasScreen(): boolean {
  return process.stdin.isTTY === true && process.stdout.isTTY === true && process.env.TERM !== 'dumb';
}

/** Whether the arguments name no command, and have only the UI's flags. */
export function meansUi(args: readonly string[]): boolean {
  const [first, ...rest] = args;
  if (first === undefined) return true;
  if (/^--(read-only$|(server|key|context)=)/.test(first)) return meansUi(rest);
  return /^--(server|key|context)$/.test(first) && rest.length > 0 && meansUi(rest.slice(1));
}

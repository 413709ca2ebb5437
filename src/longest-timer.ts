/** Node fires a timer that is set for longer after 1 ms. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

// The C library's calendar functions, behind `os.date` and `os.time`.

const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const SHORTHANDS: Readonly<Record<string, string>> = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  x: '%m/%d/%y',
  F: '%Y-%m-%d',
  h: '%b',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  X: '%H:%M:%S',
};
const DAY_MS = 86_400_000;
/** Where `struct tm` has its offset from UTC, in ints. */
const OFFSET_FIELD = 9;

export function calendarImports(machine: { readonly heap: Buffer; cString(pointer: number): Buffer }) {
  const struct = (tm: number): Int32Array => new Int32Array(machine.heap.buffer, tm, OFFSET_FIELD + 1);
  const fieldsOf = (tm: number) => {
    const [second = 0, minute = 0, hour = 0, day = 0, month = 0, year = 0] = struct(tm);
    return [year + 1900, month, day, hour, minute, second] as const;
  };
  const fill = (tm: number, ms: number, offsetMinutes: number): void => {
    const wall = new Date(ms + offsetMinutes * 60_000);
    const time = [wall.getUTCSeconds(), wall.getUTCMinutes(), wall.getUTCHours()];
    const date = [wall.getUTCDate(), wall.getUTCMonth(), wall.getUTCFullYear() - 1900];
    struct(tm).set([...time, ...date, wall.getUTCDay(), dayOfYear(wall), 0, offsetMinutes * 60]);
  };
  const fillLocal = (tm: number, ms: number): void => fill(tm, ms, -new Date(ms).getTimezoneOffset());

  return {
    emscripten_date_now: Date.now,
    _emscripten_get_now_is_monotonic: () => 1,
    _tzset_js: () => {},
    _gmtime_js: (seconds: bigint, tm: number) => fill(tm, Number(seconds) * 1000, 0),
    _localtime_js: (seconds: bigint, tm: number) => fillLocal(tm, Number(seconds) * 1000),
    _mktime_js(tm: number): bigint {
      const ms = new Date(...fieldsOf(tm)).getTime();
      fillLocal(tm, ms);
      return Number.isNaN(ms) ? -1n : BigInt(ms / 1000);
    },
    strftime(target: number, size: number, format: number, tm: number): number {
      const wall = new Date(Date.UTC(...fieldsOf(tm)));
      const text = formatDate(machine.cString(format).toString(), wall, (struct(tm)[OFFSET_FIELD] ?? 0) / 60);
      return text.length < size ? machine.heap.write(text, target, 'latin1') : 0;
    },
  };
}

function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0, 1)) / DAY_MS);
}

/** `wall` shows the local time when read as UTC. */
function formatDate(format: string, wall: Date, offsetMinutes: number): string {
  const pad = (value: number, width = 2, filler = '0'): string => String(Math.floor(value)).padStart(width, filler);
  const [year, month, weekday, hour] = [
    wall.getUTCFullYear(),
    wall.getUTCMonth(),
    wall.getUTCDay(),
    wall.getUTCHours(),
  ];
  const sinceMonday = (weekday + 6) % 7;
  const thursday = new Date(wall.getTime() + (3 - sinceMonday) * DAY_MS);
  const zone = (offsetMinutes < 0 ? '-' : '+') + pad(Math.abs(offsetMinutes) / 60) + pad(Math.abs(offsetMinutes) % 60);
  const values: Record<string, string | number | undefined> = {
    ...{ Y: year, y: pad(year % 100), C: pad(year / 100), j: pad(dayOfYear(wall) + 1, 3) },
    ...{ m: pad(month + 1), B: MONTHS[month], b: MONTHS[month]?.slice(0, 3) },
    ...{ d: pad(wall.getUTCDate()), e: pad(wall.getUTCDate(), 2, ' ') },
    ...{ A: DAYS[weekday], a: DAYS[weekday]?.slice(0, 3), w: weekday, u: sinceMonday + 1 },
    ...{ U: pad((dayOfYear(wall) + 7 - weekday) / 7), W: pad((dayOfYear(wall) + 7 - sinceMonday) / 7) },
    ...{ V: pad(dayOfYear(thursday) / 7 + 1), G: thursday.getUTCFullYear(), g: pad(thursday.getUTCFullYear() % 100) },
    ...{ H: pad(hour), I: pad(hour % 12 || 12), p: hour < 12 ? 'AM' : 'PM' },
    ...{ M: pad(wall.getUTCMinutes()), S: pad(wall.getUTCSeconds()), z: zone, Z: offsetMinutes === 0 ? 'UTC' : zone },
    ...{ n: '\n', t: '\t', '%': '%' },
  };
  return format.replace(/%[EO]?(.)/g, (whole, letter: string) => {
    const shorthand = SHORTHANDS[letter];
    return shorthand ? formatDate(shorthand, wall, offsetMinutes) : String(values[letter] ?? whole);
  });
}

// RFC 9110's three forms of a date, in any case, as RFC 9111 asks of a cache. `Date.parse` takes nearly anything.

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)';
const LONG_WEEKDAY = '(?:mon|tues|wednes|thurs|fri|satur|sun)day';
const MONTH = `(?<month>${MONTHS.join('|')})`;
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';
const FORMS = [
  `${WEEKDAY}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT`,
  `${LONG_WEEKDAY}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT`,
  `${WEEKDAY} ${MONTH} (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));
const FURTHEST_YEARS = 50;

/** Milliseconds since 1970, or nothing for what is no HTTP date. */
export function httpDate(text = ''): number | undefined {
  const fields = FORMS.find((form) => form.test(text))?.exec(text)?.groups;
  if (!fields) return undefined;
  const { year = '', month = '', day, hour, minute, second } = fields;
  const date = new Date(0);
  date.setUTCFullYear(fullYear(year), MONTHS.indexOf(month.toLowerCase()), Number(day));
  // Otherwise the month has no such day.
  return date.getUTCDate() === Number(day) ? date.setUTCHours(Number(hour), Number(minute), Number(second)) : undefined;
}

/** Two digits stand for the latest such year that is not too far ahead. */
function fullYear(digits: string): number {
  if (digits.length > 2) return Number(digits);
  const latest = new Date().getUTCFullYear() + FURTHEST_YEARS;
  return latest - ((latest - Number(digits)) % 100);
}

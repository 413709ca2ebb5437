// Reads a guide's steps, and compares what a command printed with what the guide shows.

const FENCE = /^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$/gms;
/** A command goes on over a line break inside quotes, or after a backslash. */
const PROMPT = /^\$ ((?:'[^']*'|"(?:\\.|[^"\\])*"|\\\n|#.*|[^\n])+)\n((?:(?!\$ ).*\n)*)/gm;

/**
 * A block with a title is a file to save. A `console` block has commands, each with its output from `start` to `end`
 * of the page. An `sh` block has commands whose output is not shown.
 */
export function stepsOf(page) {
  return [...page.matchAll(FENCE)].flatMap((fence) => {
    const [, language, file, text] = fence;
    if (file) return [{ file, text }];
    if (language === 'sh')
      return text
        .trimEnd()
        .split(/(?<!\\)\n/)
        .map((command) => ({ command }));
    if (language !== 'console') return [];
    const offset = page.indexOf('\n', fence.index) + 1;
    return [...text.matchAll(PROMPT)].map(({ 0: whole, 1: command, 2: shown, index }) => {
      const end = offset + index + whole.length;
      return { command, shown, start: end - shown.length, end };
    });
  });
}

/** What differs from one run to the next. */
const VARYING = [
  [/\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT/g, 'DATE'],
  [/\d{4}-\d\d-\d\d(?:[T ][\d:.]+Z?)?/g, 'DATE'],
  [/\d\d:\d\d:\d\d(?:\.\d+)?/g, 'TIME'],
  [/<?\b\d+(?:\.\d+)? ?(?:ms|s)\b/g, 'DURATION'],
  [/(?<=process |X-RateLimit-Reset: |^Age: )\d+/gm, 'NUMBER'],
  [/\/tmp\/tmp\.\w+/g, 'FOLDER'],
  // Columns are as wide as their values.
  [/[ \t]+/g, ' '],
  [/ $/gm, ''],
];

const steady = (text) => VARYING.reduce((result, [pattern, name]) => result.replace(pattern, name), text);
const literal = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** In a guide, `…` stands for any part of a line, and on a line of its own for any number of lines. */
export function shows(shown, printed) {
  const lines = steady(shown).split('\n').slice(0, -1);
  const patterns = lines.map((line) => (line === '…' ? '(?:.*\n)*' : `${line.split('…').map(literal).join('.*')}\n`));
  return new RegExp(`^${patterns.join('')}$`).test(steady(printed));
}

// libyaml lets the further lines of a { }, a [ ] or a quoted text start in any column. YAML does not.

/** What stands before a value on its line: dashes, a key, and anchors or tags. */
const LEAD = /^( *(?:- +)*)(?:(?:"[^"]*"|'[^']*'|[^\s"'{[#].*?):(?: +|$))?(?:[&!]\S* +)*/;

/** The same text with those lines indented. No value changes, since their leading spaces mean nothing. */
export function reindented(text: string): string {
  const open = { depth: 0, quote: '' };
  let indent = '';
  /** Lines indented further than this go on with a block of text, or with a plain value. */
  let textIndent = Number.POSITIVE_INFINITY;
  const lines = text.split(/\r\n?|\n/).map((line) => {
    if (open.depth > 0 || open.quote) {
      scan(line, open);
      return indent + line;
    }
    const start = line.search(/\S/);
    if (start < 0 || start > textIndent || line[start] === '#') return line;
    const [lead = '', dashes = ''] = LEAD.exec(line) ?? [];
    const value = line.slice(lead.length);
    textIndent = /^[^{["'#&!\s]/.test(value) ? (lead === dashes ? start : dashes.length) : Number.POSITIVE_INFINITY;
    if (/^[{["']/.test(value)) {
      indent = ' '.repeat(dashes.length + 1);
      scan(value, open);
    }
    return line;
  });
  return lines.join('\n');
}

/** Follows the brackets and quotes that a line opens and closes. */
function scan(line: string, open: { depth: number; quote: string }): void {
  for (let at = 0; at < line.length; at++) {
    const char = line.charAt(at);
    const before = line.charAt(at - 1);
    if (open.quote) {
      if (open.quote === '"' ? char === '\\' : line.startsWith("''", at)) at++;
      else if (char === open.quote) open.quote = '';
    } else if (char === '#' && /^\s?$/.test(before)) return;
    else if (char === '{' || char === '[') open.depth++;
    else if (char === '}' || char === ']') open.depth--;
    else if ((char === '"' || char === "'") && /^[\s{[,:]?$/.test(before)) open.quote = char;
  }
}

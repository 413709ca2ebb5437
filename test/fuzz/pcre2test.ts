// Asks real PCRE, through the pcre2test program.
import { execFileSync } from 'node:child_process';

const MODIFIERS = { i: ',caseless', m: ',multiline', s: ',dotall', x: ',extended', a: ',anchored' };
const hex = (bytes) => Buffer.from(bytes, 'latin1').toString('hex');
const escaped = (bytes) => hex(bytes).replace(/../g, '\\x$&');
const unescaped = (text) => text.replace(/\\x(..)/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));

/**
 * For each case, nothing if PCRE refuses the pattern. Otherwise, for each subject, null or the match and its groups,
 * up to the last that is set.
 */
export function matchWithPcre(cases) {
  const input = cases.map(({ pattern, options, subjects }) => {
    const modifiers = [...options].map((letter) => MODIFIERS[letter]).join('');
    // The last backslash lets a subject be empty. PCRE's shortcuts have faults of their own.
    const lines = subjects.map((subject) => `   ${escaped(subject)}\\\n`);
    return `/${hex(pattern)}/hex,no_auto_possess,no_start_optimize,no_dotstar_anchor${modifiers}\n${lines.join('')}\n`;
  });
  const output = execFileSync('pcre2test', ['-q'], { input: input.join(''), encoding: 'latin1' });
  const blocks = output.split(/^\/.*\n/m).slice(1);
  return blocks.map((block) => {
    const [compiled, ...answers] = block.split(/^ {3}.*\\\n/m);
    return compiled.startsWith('Failed') ? undefined : answers.map(groupsIn);
  });
}

function groupsIn(answer) {
  if (answer.startsWith('No match')) return null;
  const groups = [...answer.matchAll(/^ ?\d+: (.*)$/gm)];
  if (groups.length === 0) throw new Error(`pcre2test answered: ${answer}`);
  return groups.map(([, text]) => (text === '<unset>' ? undefined : unescaped(text)));
}

// Translates PCRE, as APISIX runs it (on bytes, not Unicode), into a JavaScript pattern for byte strings.
import { ATOMIC, KEEP } from './helper-groups.ts';

export interface Translation {
  readonly source: string;
  /** Matching `n` bytes takes at most about `branches * n ** loops / loops!` steps. */
  readonly loops: number;
  readonly branches: number;
  /** When it tries to match no bytes: never, after every other way, or before some. */
  readonly empty: 'never' | 'last' | 'early';
}

type Flags = Readonly<Record<'i' | 's' | 'm' | 'x' | 'xx', boolean>>;
type ByteSet = (byte: number) => boolean;

const matching =
  (pattern: RegExp): ByteSet =>
  (byte) =>
    pattern.test(String.fromCharCode(byte));
const only =
  (wanted: number): ByteSet =>
  (byte) =>
    byte === wanted;
const not =
  (set: ByteSet): ByteSet =>
  (byte) =>
    !set(byte);
const classes = (patterns: Record<string, RegExp>): ReadonlyMap<string, ByteSet> =>
  new Map(Object.entries(patterns).map(([name, pattern]) => [name, matching(pattern)]));

const ESCAPED_CLASSES = classes({ d: /\d/, w: /\w/, s: /[\t-\r ]/, h: /[\t \xa0]/, v: /[\n-\r\x85]/ });
const POSIX_CLASSES = classes({
  alnum: /[0-9A-Za-z]/,
  alpha: /[A-Za-z]/,
  ascii: /[\x00-\x7f]/,
  blank: /[\t ]/,
  cntrl: /[\x00-\x1f\x7f]/,
  digit: /\d/,
  graph: /[!-~]/,
  lower: /[a-z]/,
  print: /[ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  space: /[\t-\r ]/,
  upper: /[A-Z]/,
  word: /\w/,
  xdigit: /[0-9A-Fa-f]/,
});
const ESCAPED_BYTES: Readonly<Record<string, number>> = { a: 7, e: 27, f: 12, n: 10, r: 13, t: 9 };
const END_OR_LAST_NEWLINE = '(?=\\n?$)';
const ESCAPED_ATOMS: Readonly<Record<string, string>> = {
  A: '^',
  z: '$',
  Z: END_OR_LAST_NEWLINE,
  b: '\\b',
  B: '\\B',
  N: '[^\\n]',
  R: '(?:\\r\\n|(?!\\r\\n)[\\n-\\r\\x85])',
};
const UNSUPPORTED_GROUPS: readonly (readonly [RegExp, string])[] = [
  [/\?\|/y, 'branch resets (?|…)'],
  [/\?\(/y, 'conditions (?(…)…)'],
  [/\?(R|[+-]?\d|&|P>)/y, 'recursion'],
  [/\?\^/y, 'the option (?^)'],
  [/\*/y, 'verbs (*…)'],
];

const piece = (source: string): Translation => ({ source, loops: 0, branches: 1, empty: 'never' });
const zeroWidth = (source: string): Translation => ({ ...piece(source), empty: 'last' });

/** `options` has some of the letters i, m, s and x. */
export function translatePcre(pattern: string, options: string): Translation {
  return new Translator(
    pattern,
    withFlags({ i: false, s: false, m: false, x: false, xx: false }, options, ''),
  ).translate();
}

class Translator {
  #pattern: string;
  #flags: Flags;
  #at = 0;
  #groups = 0;
  #helpers = 0;
  /** Repeats so far at which PCRE may stop for a turn that matches no bytes, where JavaScript looks for a longer one. */
  #emptyTurns = 0;
  /** The innermost assertion that is open. */
  #looking: 'ahead' | 'behind' | undefined;

  constructor(pattern: string, flags: Flags) {
    this.#pattern = pattern;
    this.#flags = flags;
  }

  translate(): Translation {
    const whole = this.#alternatives();
    if (this.#at < this.#pattern.length) throw new Error('a ) has no (');
    return whole;
  }

  /** Consumes what a sticky expression matches at the current position. */
  #take(sticky: RegExp): RegExpExecArray | undefined {
    sticky.lastIndex = this.#at;
    const match = sticky.exec(this.#pattern) ?? undefined;
    if (match) this.#at = sticky.lastIndex;
    return match;
  }

  /** Puts what a shorthand stands for in its place, to be read next. */
  #spellOut(longhand: string): void {
    this.#pattern = longhand + this.#pattern.slice(this.#at);
    this.#at = 0;
  }

  /** Skips `ignored`, and turns quoted text into escapes. */
  #skip(ignored: RegExp): void {
    for (;;) {
      this.#take(ignored);
      const quoted = this.#take(/\\Q(.*?)(?:\\E|$)|\\E/sy);
      if (!quoted) return;
      this.#spellOut([...(quoted[1] ?? '')].map((char) => byteSource(char.charCodeAt(0))).join(''));
    }
  }

  #alternatives(): Translation {
    const options = [this.#sequence()];
    while (this.#take(/\|/y)) options.push(this.#sequence());
    const mayBeEmpty = options.find(({ empty }) => empty !== 'never');
    return {
      empty: !mayBeEmpty ? 'never' : mayBeEmpty === options.at(-1) ? mayBeEmpty.empty : 'early',
      source: options.map(({ source }) => source).join('|'),
      loops: Math.max(...options.map(({ loops }) => loops)),
      branches: options.reduce((sum, { branches }) => sum + branches, 0),
    };
  }

  #sequence(): Translation {
    let whole = zeroWidth('');
    while (this.#skipComments() && !this.#take(/(?=[|)])/y)) {
      const { source, loops, branches, empty } = this.#quantified();
      const both = [whole.empty, empty];
      whole = {
        source: whole.source + source,
        loops: whole.loops + loops,
        branches: whole.branches * branches,
        empty: both.includes('never') ? 'never' : both.includes('early') ? 'early' : 'last',
      };
    }
    return whole;
  }

  /** Returns whether any pattern is left. */
  #skipComments(): boolean {
    this.#skip(this.#flags.x ? /(?:[\t-\r \x85]|#[^\n]*|\(\?#[^)]*\))*/y : /(?:\(\?#[^)]*\))*/y);
    return this.#at < this.#pattern.length;
  }

  #quantified(): Translation {
    const emptyTurns = this.#emptyTurns;
    const atom = this.#atom();
    this.#skipComments();
    const times = this.#take(/[*+?]|\{\d+(?:,\d*)?\}/y)?.[0];
    if (times === undefined) return atom;
    this.#skipComments();
    const mode = this.#take(/[?+]/y)?.[0] ?? '';
    const quantifier = times + mode;
    if (atom.source === '') throw new Error(`${quantifier} has nothing to repeat`);
    // JavaScript would forget where an earlier turn passed it.
    if (times !== '?' && atom.branches > 1 && atom.source.includes(`(?<${KEEP}`))
      throw unsupported('\\K in a repeated group that can match without it');
    if (mode !== '+') return this.#repeated(atom, quantifier);
    if (this.#looking === 'behind' && !/^\{\d+\}/.test(times)) throw unsupported(`${quantifier} in a look-behind`);
    return this.#atomic(this.#repeated(atom, times), emptyTurns);
  }

  /** A look-ahead is never gone back into, and the reference then consumes what it found. */
  #atomic(inner: Translation, emptyTurnsBefore: number): Translation {
    // The engines would keep different first matches, and could then disagree on whether the whole pattern matches.
    if (this.#emptyTurns > emptyTurnsBefore)
      throw unsupported('an atomic or possessive repeat of a group that tries the empty string first');
    // JavaScript reads a look-behind backwards. Its parts have a fixed length, so they have nothing to give back.
    if (this.#looking === 'behind') return { ...inner, source: `(?:${inner.source})` };
    const name = `${ATOMIC}${this.#helpers++}`;
    return { ...inner, source: `(?:(?=(?<${name}>${inner.source}))\\k<${name}>)` };
  }

  #repeated(atom: Translation, quantifier: string): Translation {
    const source = `(?:${atom.source})${quantifier}`;
    const isExact = /^\{\d+\}/.test(quantifier);
    if (atom.empty === 'early' && !isExact) this.#emptyTurns++;
    const isOptional = /^([*?]|\{0+[,}])/.test(quantifier);
    const isLazy = /.\?$/.test(quantifier);
    const empty = !isOptional ? atom.empty : isLazy || atom.empty === 'early' ? 'early' : 'last';
    if (quantifier.startsWith('?')) return { source, empty, loops: atom.loops, branches: atom.branches + 1 };
    // Repeating something that can match in several ways is what makes backtracking exponential.
    if (atom.loops > 0 || atom.branches > 1) return { source, empty, loops: 0, branches: Number.POSITIVE_INFINITY };
    return { source, empty, loops: isExact ? 0 : 1, branches: 1 };
  }

  #atom(): Translation {
    const wordEdge = this.#take(/\[\[:([<>]):\]\]/y);
    if (wordEdge) this.#spellOut(wordEdge[1] === '<' ? '\\b(?=\\w)' : '\\b(?<=\\w)');
    const char = this.#pattern.charAt(this.#at++);
    switch (char) {
      case '(':
        return this.#group();
      case '[':
        return piece(this.#bracketed());
      case '.':
        return piece(this.#flags.s ? '[^]' : '[^\\n]');
      case '^':
        return zeroWidth(this.#flags.m ? '(?:^|(?<=\\n)(?!$))' : '^');
      case '$':
        return zeroWidth(this.#flags.m ? '(?=\\n|$)' : END_OR_LAST_NEWLINE);
      case '\\':
        return this.#escape();
      case '*':
      case '+':
      case '?':
        throw new Error(`${char} has nothing to repeat`);
      default:
        return piece(setSource(this.#folded(only(char.charCodeAt(0)))));
    }
  }

  #group(): Translation {
    for (const [start, name] of UNSUPPORTED_GROUPS) if (this.#take(start)) throw unsupported(name);
    const reference = this.#take(/\?P=(\w+)\)/y);
    if (reference) return this.#backReference(`\\k<${reference[1]}>`);
    const outerFlags = this.#flags;
    const options = this.#take(/\?([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)])/y);
    if (options) this.#flags = withFlags(outerFlags, options[1] ?? '', options[2] ?? '');
    if (options?.[3] === ')') return zeroWidth('');

    const isAtomic = !options && this.#take(/\?>/y);
    const name = options || isAtomic ? undefined : this.#take(/\?(?:P?<(\w+)>|'(\w+)')/y);
    const opening =
      options || isAtomic ? '?:' : name ? `?<${name[1] ?? name[2]}>` : (this.#take(/\?<?[=!]/y)?.[0] ?? '');
    if (name || opening === '') this.#groups++;
    const [outerLooking, emptyTurns] = [this.#looking, this.#emptyTurns];
    const isAssertion = /^\?<?[=!]/.test(opening);
    if (isAssertion) this.#looking = opening.length === 2 ? 'ahead' : 'behind';
    const inner = this.#alternatives();
    if (!this.#take(/\)/y)) throw new Error('a ( is never closed');
    [this.#flags, this.#looking] = [outerFlags, outerLooking];
    if (isAtomic) return this.#atomic(inner, emptyTurns);
    return { ...inner, source: `(${opening}${inner.source})`, empty: isAssertion ? 'last' : inner.empty };
  }

  #escape(): Translation {
    // Two digits or more are a byte in octal, unless that many groups have begun.
    const isOctal = Number(this.#take(/(?=([1-7]\d+))/y)?.[1]) > this.#groups;
    const numbered = !isOctal && this.#take(/([1-9]\d*)|g\{(\d+)\}|g(\d+)/y);
    if (numbered) return this.#backReference(`\\${numbered[1] ?? numbered[2] ?? numbered[3]}`);
    const named = this.#take(/k[<'{](\w+)[>'}]/y);
    if (named) return this.#backReference(`\\k<${named[1]}>`);
    if (this.#take(/K/y)) {
      if (this.#looking) throw unsupported('\\K in a look-ahead or look-behind');
      return zeroWidth(`(?<${KEEP}${this.#helpers++}>)`);
    }
    const letter = this.#take(/[AzZbBNR]/y)?.[0] ?? '';
    const atom = ESCAPED_ATOMS[letter];
    if (atom !== undefined) return 'NR'.includes(letter) ? piece(atom) : zeroWidth(atom);
    const member = this.#escapedMember();
    return piece(setSource(typeof member === 'number' ? this.#folded(only(member)) : member));
  }

  #backReference(source: string): Translation {
    if (this.#flags.i) throw unsupported('back-references that ignore case');
    return { source: `(?:${source})`, loops: 1, branches: 1, empty: 'last' };
  }

  /** What follows a backslash, where it stands for one byte or a class of them. */
  #escapedMember(): number | ByteSet {
    const code = this.#take(/x\{0*([0-9a-fA-F]{1,2})\}|x([0-9a-fA-F]{1,2})|([0-3][0-7]{2}|[0-7]{1,2}(?![0-7]))/y);
    if (code) return code[3] ? Number.parseInt(code[3], 8) : Number.parseInt(code[1] ?? code[2] ?? '', 16);
    const char = this.#pattern.charAt(this.#at++);
    if (char === '') throw new Error('it ends in a backslash');
    const set = ESCAPED_CLASSES.get(char.toLowerCase());
    if (set) return char === char.toLowerCase() ? set : not(set);
    if (!/[0-9A-Za-z]/.test(char)) return char.charCodeAt(0);
    const byte = ESCAPED_BYTES[char];
    if (byte === undefined) throw unsupported(`\\${char}`);
    return byte;
  }

  #bracketed(): string {
    const takeNext = (sticky: RegExp): boolean => {
      this.#skipInBrackets();
      return this.#take(sticky) !== undefined;
    };
    const negated = takeNext(/\^/y);
    const members: ByteSet[] = [];
    do {
      const low = this.#bracketMember();
      const hasDash = takeNext(/-/y);
      const high = hasDash && !takeNext(/(?=\])/y) ? this.#bracketMember() : undefined;
      if (typeof low === 'number' && typeof high === 'number') {
        if (low > high) throw new Error('a range in [ ] runs backwards');
        members.push((byte) => byte >= low && byte <= high);
      } else {
        const parts = [low, hasDash ? '-'.charCodeAt(0) : low, high ?? low];
        members.push(...parts.map((part) => (typeof part === 'number' ? only(part) : part)));
      }
    } while (!takeNext(/\]/y));
    const set = this.#folded((byte) => members.some((member) => member(byte)));
    return setSource(negated ? not(set) : set);
  }

  #skipInBrackets(): void {
    this.#skip(this.#flags.xx ? /[\t ]*/y : /(?:)/y);
  }

  #bracketMember(): number | ByteSet {
    this.#skipInBrackets();
    if (this.#at >= this.#pattern.length) throw new Error('a [ is never closed');
    const posix = this.#take(/\[:(\^?)(\w+):\]/y);
    if (posix) {
      const set = POSIX_CLASSES.get(posix[2] ?? '');
      if (!set) throw new Error(`${posix[0]} is not a POSIX class`);
      return posix[1] ? not(this.#folded(set)) : set;
    }
    if (this.#take(/\\b/y)) return 8;
    return this.#take(/\\/y) ? this.#escapedMember() : this.#pattern.charCodeAt(this.#at++);
  }

  /** JavaScript's `i` flag covers a whole pattern and folds latin1 too, so case is folded here instead. */
  #folded(set: ByteSet): ByteSet {
    if (!this.#flags.i) return set;
    return (byte) => set(byte) || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a && set(byte ^ 0x20));
  }
}

function withFlags(flags: Flags, on: string, off: string): Flags {
  const unknown = /[^ismx]/.exec(on + off);
  if (unknown) throw unsupported(`the option (?${unknown[0]})`);
  const value = (flag: keyof Flags): boolean => !off.includes(flag) && (flags[flag] || on.includes(flag));
  const xx = value('x') && (on.includes('x') ? on.includes('xx') : flags.xx);
  return { i: value('i'), s: value('s'), m: value('m'), x: value('x'), xx };
}

function byteSource(byte: number): string {
  return `\\x${byte.toString(16).padStart(2, '0')}`;
}

function setSource(set: ByteSet): string {
  let ranges = '';
  for (let low = 0; low < 256; low++) {
    if (!set(low)) continue;
    let high = low;
    while (high < 255 && set(high + 1)) high++;
    ranges += high === low ? byteSource(low) : `${byteSource(low)}-${byteSource(high)}`;
    low = high;
  }
  return ranges.length === byteSource(0).length ? ranges : `[${ranges}]`;
}

function unsupported(feature: string): Error {
  return new Error(`gw does not support ${feature}`);
}

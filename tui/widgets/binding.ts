import type { Key } from '../terminal/keys.ts';

/** One list of these drives the input, the footer, the help and the palette. */
export interface Binding {
  /** The footer names the first. */
  readonly keys: readonly string[];
  readonly label: string;
  readonly whyDisabled?: string | undefined;
  /** It leads to a change of the rules, and is hidden where none can be made. */
  readonly isChange?: boolean;
  /** It is in the help, and not in the footer. */
  readonly isQuiet?: boolean;
  run(): unknown;
}

/** Takes the keys of a text field, and says whether this was one. */
export type TextHandler = (key: Key) => boolean;

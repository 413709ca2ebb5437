import type { Size } from '../terminal/size.ts';
import { highlighted, type Line } from '../text/line.ts';
import type { Binding } from './binding.ts';
import { onMouse } from './mouse.ts';
import { clamp, movementKeys } from './selection.ts';

/** A line that Enter follows. */
export interface Link {
  readonly line: Line;
  /** The cursor stays with it while the lines around it change. */
  readonly key: string;
  follow(): void;
}

export type Paragraph = Line | Link;

const isLink = (paragraph: Paragraph | undefined): paragraph is Link =>
  paragraph !== undefined && 'follow' in paragraph;

/** Lines that scroll. The cursor goes from link to link while there is one in sight. */
export class Document {
  #paragraphs: readonly Paragraph[] = [];
  #height = 10;
  #top = 0;
  #linkKey: string | undefined;

  get position(): string {
    const hidden = this.#paragraphs.length - this.#top - this.#height;
    return [this.#top > 0 && `↑ ${this.#top}`, hidden > 0 && `↓ ${hidden} more`].filter(Boolean).join('  ');
  }

  rewind(): void {
    [this.#top, this.#linkKey] = [0, undefined];
  }

  skipToEnd(): void {
    this.#top = Number.POSITIVE_INFINITY;
  }

  lines(paragraphs: readonly Paragraph[], { width, height }: Size, isFocused = true): Line[] {
    [this.#paragraphs, this.#height] = [paragraphs, height];
    this.#top = clamp(this.#top, 0, paragraphs.length - height);
    const current = isFocused ? this.#link : undefined;
    const scroll = (by: number): void => {
      this.#top = clamp(this.#top + by, 0, paragraphs.length - height);
    };
    return this.#shown.map((paragraph) => {
      if (!isLink(paragraph)) return onMouse(paragraph, { scroll });
      const click = (): void => {
        this.#linkKey = paragraph.key;
        if (paragraph === current) paragraph.follow();
      };
      const line = paragraph === current ? highlighted(['›', ...paragraph.line.slice(1)], width) : paragraph.line;
      return onMouse(line, { scroll, click });
    });
  }

  bindings(): Binding[] {
    const link = this.#link;
    return [
      ...(link ? [{ keys: ['enter'], label: 'follow', run: () => link.follow() }] : []),
      ...movementKeys((by) => this.#move(by), Math.max(2, this.#height - 1)),
    ];
  }

  get #shown(): readonly Paragraph[] {
    return this.#paragraphs.slice(this.#top, this.#top + this.#height);
  }

  get #link(): Link | undefined {
    const links = this.#shown.filter(isLink);
    return links.find(({ key }) => key === this.#linkKey) ?? links[0];
  }

  #move(by: number): void {
    const current = this.#link;
    const neighbour = (): Link | undefined => {
      const links = this.#shown.filter(isLink);
      if (Math.abs(by) > 1) return links.at(by > 0 ? -1 : 0);
      return current && links.includes(current) ? links[links.indexOf(current) + by] : links.at(by > 0 ? 0 : -1);
    };
    if (Math.abs(by) > 1 || !neighbour()) this.#top = clamp(this.#top + by, 0, this.#paragraphs.length - this.#height);
    this.#linkKey = (neighbour() ?? current)?.key;
  }
}

/** The first column is kept for the cursor. */
export function linkTo(key: string, line: Line, follow: () => void): Link {
  return { key, line: [' ', ' ', ...line], follow };
}

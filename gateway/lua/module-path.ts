import { existsSync, readFileSync } from 'node:fs';
import { toBytes } from '../http/bytes.ts';

const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

/** Finds the operator's Lua files. Each is read once, so that an edit waits for a reload. */
export class ModulePath {
  readonly #templates: readonly string[];
  readonly #sources: Map<string, string>;

  /** `templates` are such as `/plugins/?.lua`. */
  constructor(templates: readonly string[], sources: ReadonlyMap<string, string> = new Map()) {
    this.#templates = templates;
    this.#sources = new Map(sources);
  }

  /** It has the files that this one has read, and reads others for itself. */
  copy(): ModulePath {
    return new ModulePath(this.#templates, this.#sources);
  }

  fileOf(module: string): string | undefined {
    if (!/^[\w-]+([./][\w-]+)*$/.test(module)) return undefined;
    const files = this.#templates.map((template) => template.replaceAll('?', module.replaceAll('.', '/')));
    return files.find((file) => this.#sources.has(file) || existsSync(file));
  }

  find(module: string): { file: string; source: string } | undefined {
    const file = this.fileOf(module);
    return file === undefined ? undefined : this.read(file);
  }

  /** Both are byte strings. */
  read(file: string): { file: string; source: string } {
    const source = this.#sources.get(file) ?? readFileSync(file, 'latin1').replace(BYTE_ORDER_MARK, '');
    this.#sources.set(file, source);
    // A first line such as #!/usr/bin/env lua is no Lua, but still counts as a line.
    return { file: toBytes(file), source: source.replace(/^#/, '--') };
  }
}

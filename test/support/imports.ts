import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Each source file under `top`, with the project's files that it imports. Type imports and `import()` count. */
export function importsUnder(top) {
  const files = readdirSync(join(ROOT, top), { recursive: true }).filter((file) => /\.tsx?$/.test(file));
  return new Map(
    files.map((name) => {
      const file = join(top, name);
      const { importedFiles } = ts.preProcessFile(readFileSync(join(ROOT, file), 'utf8'));
      const relative = importedFiles.map(({ fileName }) => fileName).filter((path) => path.startsWith('.'));
      return [file, relative.map((path) => join(dirname(file), path))];
    }),
  );
}

/** Every import that closes a cycle, with the way round. */
export function cyclesIn(imports) {
  const cycles = [];
  const done = new Set();
  const visit = (file, way) => {
    if (way.includes(file)) cycles.push([...way.slice(way.indexOf(file)), file].join(' -> '));
    else if (!done.has(file)) {
      for (const next of imports.get(file) ?? []) visit(next, [...way, file]);
      done.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return cycles;
}

/** The imports within `top` that point at a part which comes later in `order`. */
export function importsAgainst(order, top, imports) {
  const rank = (file) => order.indexOf(file.split('/')[1]);
  return [...imports].flatMap(([file, targets]) =>
    targets
      .filter((target) => target.startsWith(`${top}/`) && rank(target) > rank(file))
      .map((target) => `${file} -> ${target}`),
  );
}

/** The classes that `file` imports by name, as `Name from path`. */
export function classesImportedBy(file) {
  const source = ts.createSourceFile(file, readFileSync(join(ROOT, file), 'utf8'), ts.ScriptTarget.Latest);
  return source.statements.filter(ts.isImportDeclaration).flatMap(({ moduleSpecifier, importClause }) => {
    if (!moduleSpecifier.text.startsWith('.')) return [];
    const target = join(dirname(file), moduleSpecifier.text);
    const text = readFileSync(join(ROOT, target), 'utf8');
    return (importClause?.namedBindings?.elements ?? [])
      .map(({ propertyName, name }) => (propertyName ?? name).text)
      .filter((name) => new RegExp(`^export (abstract )?class ${name}\\b`, 'm').test(text))
      .map((name) => `${name} from ${target}`);
  });
}

/** The words that `file` has in single quotes. */
export function stringsIn(file) {
  return [...readFileSync(join(ROOT, file), 'utf8').matchAll(/'([\w-]+)'/g)].map(([, word]) => word);
}

// Copies to dist/types the declarations that the package's exports reach, and no others.
import { cpSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const files = new Set(Object.values(exports).flatMap(({ types }) => (types ? relative('dist/types', types) : [])));

for (const file of files) {
  cpSync(join('dist', file), join('dist/types', file));
  const imports = readFileSync(join('dist', file), 'utf8').matchAll(/(?:from |import\()['"](\.[^'"]+)\.ts['"]/g);
  for (const [, path] of imports) files.add(join(dirname(file), `${path}.d.ts`));
}

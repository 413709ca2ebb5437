import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { GENERATED_FOLDERS, generatedDocs } from './generated-docs.js';

const docs = await generatedDocs();
const inProject = (path) => new URL(`../${path}`, import.meta.url);
for (const folder of GENERATED_FOLDERS) {
  rmSync(inProject(folder), { recursive: true, force: true });
  mkdirSync(inProject(folder), { recursive: true });
}
for (const [path, text] of docs) writeFileSync(inProject(path), text);

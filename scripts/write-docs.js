import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { generatedDocs } from './generated-docs.js';

const docs = await generatedDocs();
const inDocs = (path) => new URL(`../docs/${path}`, import.meta.url);
rmSync(inDocs('plugins'), { recursive: true, force: true });
mkdirSync(inDocs('plugins'));
for (const [path, text] of docs) writeFileSync(inDocs(path), text);

import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { commonFields } from '../dist/gateway/pipeline/instance.js';
import { builtInPlugins } from '../dist/gateway/plugins/built-in.js';
import { pluginPages } from './plugin-pages.js';

const folder = new URL('../docs/plugins/', import.meta.url);
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
for (const [name, text] of pluginPages(builtInPlugins, commonFields)) writeFileSync(new URL(name, folder), text);

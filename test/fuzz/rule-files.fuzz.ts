// Rule files, whole and damaged: each is refused at a place, or is accepted and comes back the same from its dump.
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { placed } from '../../cli/rule-files/notes.ts';
import { isGatewayVariable } from '../../gateway/sdk/known-variables.ts';
import { checkOffline } from '../../gateway/server/offline.ts';
import { toRulesDocument } from '../../src/declarative/dump.ts';
import { ownFields } from '../../src/declarative/normalise.ts';
import { RuleReader } from '../../src/declarative/rule-reader.ts';
import { commandExpander } from '../../src/declarative/variables.ts';
import { GwError } from '../../src/errors.ts';
import { keyOf } from '../../src/resources/keys.ts';
import { toYaml } from '../../src/text/write-yaml.ts';
import { tempFile } from '../support/folders.ts';
import { fuzz, joined } from './rounds.ts';

const AWKWARD = [
  ...'aé😀“” \t\n\r\0\x1b\x85\xa0\u2028\ufeff\\"\'#:-*&!|>%{}[],~$',
  ...['no', 'null', '007', '1e3', '0o7', '2001-01-01', '<<', '---', '__proto__', 'toString'],
  ...['${SET}', '\\${SET}', '${{SET}}', '\\${{SET}}', '${UNSET:-5}', '${host}', '${'],
];
const DAMAGE = [
  ...AWKWARD,
  '',
  '',
  '\n  ',
  '\n---\n',
  '- ',
  ': ',
  '? ',
  '&a ',
  '*a ',
  '<<: *a',
  '.inf',
  '!!set ',
  '!!binary ',
];

const text = joined(AWKWARD, 4);
const id = fc.constantFrom('a', 'b', 1, '007', '1.10', 'true');
const { anything } = fc.letrec((tie) => ({
  anything: fc.oneof(
    { maxDepth: 2 },
    text,
    fc.constantFrom(null, true, 0, -1.5, 1e21),
    fc.array(tie('anything'), { maxLength: 2 }),
    fc.dictionary(text, tie('anything'), { maxKeys: 2 }),
  ),
}));
const rarelyAnything = (usual) => fc.oneof({ arbitrary: usual, weight: 60 }, anything);
const objectOf = (required, optional = {}) => {
  const fields = Object.entries({ ...required, ...optional }).map(([name, field]) => [name, rarelyAnything(field)]);
  return fc.record(Object.fromEntries(fields), { requiredKeys: Object.keys(required) });
};
const listOf = (item) => fc.array(item, { maxLength: 2 });
const nodes = fc.constantFrom({ '127.0.0.1:1': 1 }, [{ host: '127.0.0.1', port: 1, weight: 1 }]);
const plugins = objectOf(
  {},
  {
    'response-rewrite': objectOf({ body: text }),
    'file-logger': objectOf({ path: fc.constant('unused.log'), log_format: fc.dictionary(text, text, { maxKeys: 2 }) }),
  },
);
const vars = listOf(fc.tuple(fc.constant('arg_a'), fc.constant('=='), text));
const route = objectOf(
  { uri: fc.constantFrom('/a', '/b/*') },
  { id, desc: text, vars, plugins, upstream: objectOf({ nodes }) },
);
const credentials = listOf(
  objectOf({ name: fc.constantFrom('c', 'd'), type: fc.constant('key-auth'), config: objectOf({ key: text }) }),
);
const document = objectOf(
  { routes: listOf(route) },
  {
    upstreams: listOf(objectOf({ id, nodes }, { desc: text })),
    services: listOf(objectOf({ name: text.map((name) => `s${name}`) }, { routes: listOf(route) })),
    consumers: listOf(objectOf({ username: fc.constantFrom('ada', '007') }, { desc: text, credentials })),
  },
);
const injury = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom(...DAMAGE));
const source = fc
  .tuple(document, fc.boolean(), fc.oneof(fc.constant([]), listOf(injury)))
  .map(([value, asJson, injuries]) =>
    injuries.reduce(
      (whole, [place, cut, insert]) =>
        whole.slice(0, place % whole.length) + insert + whole.slice((place % whole.length) + cut),
      asJson ? JSON.stringify(value) : stringify(value),
    ),
  );

let file;

/** What `gw validate` does. */
async function validate(content) {
  file ??= tempFile('rules.yaml', '');
  writeFileSync(file, content);
  const reader = new RuleReader(commandExpander({ SET: '12' }, isGatewayVariable), 'content');
  try {
    reader.read(file);
  } catch (error) {
    if (error instanceof GwError) return { errors: [error] };
    throw error;
  }
  if (reader.rules.length === 0) return { rules: [], errors: reader.errors };
  const { problems } = await checkOffline(reader.rules, {}, !reader.isComplete);
  return { rules: reader.rules, errors: [...reader.errors, ...placed(problems, reader.rules)] };
}

const contentOf = (rules) => new Map(rules.map((rule) => [keyOf(rule), ownFields(rule, rule.value)]));

fuzz('rule-files', {
  inputs: source,
  cases: 80,
  outcomes: ['round trips', 'refused'],
  async check(content) {
    const { rules, errors } = await validate(content);
    for (const { message } of errors)
      expect(message).not.toMatch(/Cannot (convert|read prop)|is not (a function|iterable)/);
    if (errors.length > 0) return 'refused';
    const again = await validate(toYaml(toRulesDocument(rules, { isGatewayVariable })));
    expect(again.errors).toEqual([]);
    expect(contentOf(again.rules)).toEqual(contentOf(rules));
    return 'round trips';
  },
});

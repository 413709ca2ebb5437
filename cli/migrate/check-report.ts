import { grouped } from '../../src/grouping.ts';
import { type MigrationFinding, type MigrationReport, SEVERITIES, type Subject } from '../../src/migrate/findings.ts';
import { counted } from '../../src/text/wording.ts';
import { colours } from '../output/messages.ts';
import { wrapped } from '../output/paragraph.ts';

const SUBJECTS_SHOWN = 5;
/** Of one severity and code. Messages that quote a value can be as many as the objects. */
const ALIKE_SHOWN = 12;
const INDENT = ' '.repeat(9);
const HEADINGS = { 'to-gw': 'Moving to gw', back: 'Going back to APISIX' } as const;

export function describeCheck(report: MigrationReport): string {
  const { bold } = colours(process.stdout);
  const { config, rules, objects, findings } = report;
  const read = [...(config ? [config] : []), ...(rules ? [`${counted(objects, 'object')} from ${rules}`] : [])];
  const sections = Object.entries(HEADINGS).flatMap(([direction, heading]) => {
    const own = findings.filter((each) => (report.direction === 'back' ? 'back' : each.direction) === direction);
    const alike = grouped(own.map((finding) => [`${finding.severity} ${finding.code}`, finding] as const));
    return own.length === 0 ? [] : [[bold(heading)], ...[...alike.values()].flatMap(describeAlike)];
  });
  const paragraphs = [wrapped(`Checked ${read.join(', and ')}.`, ''), ...sections, wrapped(verdictOf(report), '')];
  return `${paragraphs.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

function describeAlike(findings: readonly MigrationFinding[]): string[][] {
  const more = findings.length - ALIKE_SHOWN;
  const rest = more > 0 ? [wrapped(`${counted(more, 'more finding')} of this kind; -o json lists all.`, INDENT)] : [];
  return [...findings.slice(0, ALIKE_SHOWN).map(describeFinding), ...rest];
}

function describeFinding({ severity, problem, subjects, fix }: MigrationFinding): string[] {
  const { red, yellow, cyan, dim } = colours(process.stdout);
  const paint = { blocker: red, warning: yellow, note: cyan }[severity];
  const labelled = (label: string, style: typeof dim, text: string): string[] =>
    wrapped(text, INDENT).map((line, at) => (at === 0 ? style(label) + line.slice(label.length) : line));
  return [
    ...labelled(severity, paint, problem),
    ...labelled('     in:', dim, describeSubjects(subjects)),
    ...labelled('    fix:', dim, fix),
  ];
}

function describeSubjects(subjects: readonly Subject[]): string {
  const shown = subjects
    .slice(0, SUBJECTS_SHOWN)
    .map(({ name, at }) => (at === undefined || at === name ? name : `${name} (line ${at.split(':').at(-1)})`));
  const more = subjects.length - shown.length;
  return shown.join(', ') + (more > 0 ? ` and ${more.toLocaleString('en')} more` : '');
}

function verdictOf({ direction, objects, unusable, findings }: MigrationReport): string {
  const counts = SEVERITIES.map((wanted) => findings.filter(({ severity }) => severity === wanted).length);
  const tally = `${SEVERITIES.map((severity, at) => counted(counts[at] ?? 0, severity)).join(', ')}.`;
  const isCut = findings.some(({ subjects }) => subjects.length > SUBJECTS_SHOWN);
  const ending = isCut ? ' -o json lists every object.' : '';
  if (unusable > 0)
    return `${tally} gw cannot use ${unusable.toLocaleString('en')} of ${counted(objects, 'object')}.${ending}`;
  if (counts[0] !== 0 || objects === 0) return tally + ending;
  return `${tally} ${direction === 'back' ? 'Nothing was found that stops APISIX from loading these rules' : 'Nothing was found that stops gw from serving these rules'}.${ending}`;
}

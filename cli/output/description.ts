// What `describe` prints. The object comes first, so that what is wrong with it stays on the screen.
import { editableValue } from '../../src/editing/object-text.ts';
import type {
  DescribedNode,
  DescribedTraffic,
  Description,
  EffectivePlugin,
  RelatedObject,
} from '../../src/insight/description.ts';
import type { Figures } from '../../src/insight/traffic.ts';
import { describeKey, describeRef, keyOf } from '../../src/resources/keys.ts';
import { printable } from '../../src/text/printable.ts';
import { padded, truncated, widthOf } from '../../src/text/width.ts';
import { capitalised, counted, formatDuration } from '../../src/text/wording.ts';
import { toYaml } from '../../src/text/write-yaml.ts';
import { formatMs, sparkline } from '../../tui/text/figures.ts';
import { failureLines } from './diagnosis.ts';
import { findingLines } from './findings.ts';
import { colours } from './messages.ts';

const LABEL_WIDTH = 10;
const MOST_USERS = 20;
const MOST_FAILURES = 3;
const WIDEST_SETTINGS = 120;

export function descriptionLines(description: Description): string[] {
  const { bold, dim, yellow } = colours(process.stdout);
  const { kind, id, object, uses, used_by, plugins, traffic, failures, findings, unavailable = {} } = description;
  const orElse = (lines: string[] | undefined, none: string): string[] | undefined =>
    lines?.length === 0 ? [dim(none)] : lines;
  const sections: Record<string, string[] | undefined> = {
    Uses: relatedLines(uses),
    // A consumer is in use without any object that refers to it.
    'Used by': kind === 'consumer' ? relatedLines(used_by ?? []) : orElse(used_by && relatedLines(used_by), 'nothing'),
    Plugins: orElse(plugins && pluginLines(plugins, keyOf(description)), 'none'),
    Upstream: upstreamLines(description),
    Expires: description.expires === undefined ? [] : [expiryLine(description.expires)],
    Traffic: traffic && trafficLines(traffic),
    Failures: orElse(
      failures && [
        ...failures.slice(0, MOST_FAILURES).flatMap((failure) => failureLines(failure, { margin: LABEL_WIDTH })),
        ...(failures.length > MOST_FAILURES
          ? [dim(`and ${failures.length - MOST_FAILURES} more: see gw failures`)]
          : []),
      ],
      'none on record',
    ),
    Doctor: orElse(
      findings?.flatMap((finding) => findingLines(finding, LABEL_WIDTH)),
      'no problems found',
    ),
    'Not known': [...new Set(Object.values(unavailable))].map((why) => {
      const parts = Object.entries(unavailable).flatMap(([part, reason]) => (reason === why ? part : []));
      return dim(printable(`${parts.join(', ')}: ${why}`));
    }),
  };
  const definition = editableValue({ kind, id, value: object }, undefined);
  return [
    bold(printable(capitalised(describeRef(description)))) + (object.status === 0 ? yellow(' (disabled)') : ''),
    ...(Object.keys(definition).length > 0 ? toYaml(definition).trimEnd().split('\n') : []).map((line) => `  ${line}`),
    '',
    ...Object.entries(sections).flatMap(([label, lines = []]) =>
      lines.map((line, index) =>
        ((index === 0 ? bold(label.padEnd(LABEL_WIDTH)) : ' '.repeat(LABEL_WIDTH)) + line).trimEnd(),
      ),
    ),
  ];
}

/** The first of each pair is plain text, and is padded so that the second ones line up. */
function aligned(pairs: readonly (readonly [string, string])[]): string[] {
  const width = pairs.reduce((widest, [name]) => Math.max(widest, widthOf(printable(name))), 0);
  return pairs.map(([name, rest]) => `${padded(printable(name), width)}  ${rest}`);
}

function relatedLines(objects: readonly RelatedObject[]): string[] {
  const { dim, red } = colours(process.stdout);
  const lines = aligned(
    objects
      .slice(0, MOST_USERS)
      .map((each) => [describeRef(each), each.exists ? dim(printable(each.summary)) : red('does not exist')]),
  );
  const more = objects.length - MOST_USERS;
  return more > 0 ? [...lines, dim(`and ${more.toLocaleString('en')} more: -o json lists them all`)] : lines;
}

function pluginLines(plugins: readonly EffectivePlugin[], ownKey: string): string[] {
  const { dim, yellow } = colours(process.stdout);
  return aligned(
    plugins.map(({ name, source, overrides, enabled, settings }) => {
      const from = source === ownKey ? 'set here' : `from ${describeKey(source)}`;
      const over = overrides.length > 0 ? `, overriding ${overrides.map(describeKey).join(', ')}` : '';
      // The object's own settings are printed above.
      const inherited = source === ownKey || !enabled ? '{}' : JSON.stringify(settings ?? {});
      const shown = inherited === '{}' ? '' : `: ${truncated(inherited, WIDEST_SETTINGS)}`;
      return [name, (enabled ? '' : yellow('disabled, ')) + dim(printable(from + over + shown))];
    }),
  );
}

function upstreamLines(description: Description): string[] | undefined {
  const { dim, green, yellow, red } = colours(process.stdout);
  const { upstream, kind } = description;
  if (!upstream) return kind === 'route' ? [dim('none')] : undefined;
  const { source, type, scheme, has_checks, service_name, nodes } = upstream;
  const stateOf = ({ weight, health, failed_tries, last_error }: DescribedNode): string => {
    const paint = health === 'healthy' ? green : health === 'mostly_healthy' ? yellow : red;
    return [
      weight !== 1 && dim(`weight ${weight}`),
      health && paint(printable(health.replace('_', ' '))),
      failed_tries && red(printable(`failing now: ${last_error} (${failed_tries}×)`)),
    ]
      .filter(Boolean)
      .join(', ');
  };
  const notes = [
    ...(source === keyOf(description) ? [] : [`from ${describeKey(source)}`]),
    ...(service_name === undefined ? [] : [`discovered as ${service_name}`]),
    ...(has_checks ? [] : ['no health check']),
  ];
  return [
    printable(`${type} over ${scheme}`) + dim(printable(notes.map((note) => `, ${note}`).join(''))),
    ...aligned(nodes.map((node) => [node.address, stateOf(node)])),
    ...(nodes.length === 0 && service_name === undefined ? [yellow('no nodes')] : []),
  ];
}

function expiryLine(time: string): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  const [day, span] = [time.slice(0, 10), formatDuration(Math.abs(seconds))];
  return seconds > 0 ? `${day}, in ${span}` : colours(process.stdout).red(`${day}, ${span} ago`);
}

function trafficLines({ now, hour, minutes }: DescribedTraffic): string[] {
  const { dim, cyan, yellow, red } = colours(process.stdout);
  const summed = ({ requests, status_4xx, status_5xx, mean_ms, p95_ms }: Figures): string =>
    requests === 0
      ? dim('no requests')
      : [
          counted(requests, 'request'),
          status_4xx > 0 && yellow(`${status_4xx.toLocaleString('en')} got 4xx`),
          status_5xx > 0 && red(`${status_5xx.toLocaleString('en')} got 5xx`),
          mean_ms !== undefined && `mean ${formatMs(mean_ms)}`,
          p95_ms !== undefined && `p95 ${formatMs(p95_ms)}`,
        ]
          .filter(Boolean)
          .join(', ');
  const chart = (of: (point: Figures) => number): string => sparkline(minutes.map(of), minutes.length)[0] ?? '';
  const hasChart = hour.requests > 0 && minutes.length > 1;
  return aligned([
    [`last ${Math.round(now.seconds)} s`, summed(now)],
    ['last hour', summed(hour)],
    ...(hasChart ? [['by minute', cyan(chart((point) => point.requests))] as const] : []),
    ...(hasChart && hour.status_5xx > 0 ? [['5xx', red(chart((point) => point.status_5xx))] as const] : []),
  ]);
}

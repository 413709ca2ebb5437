import { Box } from 'ink';
import type { ReactNode } from 'react';
import { counted } from '../../src/text/wording.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { bad, dim, type Line } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Document, type Paragraph } from '../widgets/document.ts';
import { above, beside } from '../widgets/layout.ts';
import { Panel } from '../widgets/panel.tsx';
import { noticeLines } from './asking.ts';
import { chartLines, chartRowsIn } from './charts.ts';
import { OverviewData } from './overview-data.ts';
import { busiestLines, findingLines, gatewayLines, nodeLines, nodesNote } from './overview-lines.ts';

/** In less room, the panes take turns. */
const SMALLEST_GRID: Size = { width: 60, height: 16 };
/** What the four lists would like, before the charts grow. */
const LIST_ROWS = 22;

interface Pane {
  readonly title: string;
  note(): Line;
  paragraphs(size: Size): readonly Paragraph[];
}

const NAMES = ['routes', 'consumers', 'nodes', 'doctor', 'gateways', 'traffic'] as const;
type PaneName = (typeof NAMES)[number];

/** The whole gateway at a glance. */
export class OverviewScreen implements Screen {
  readonly tab = 'o';
  readonly #ui: Ui;
  readonly #data: OverviewData;
  readonly #panes: Readonly<Record<PaneName, Pane>>;
  readonly #documents = new Map(NAMES.map((name) => [name, new Document()]));
  #focus: PaneName = 'routes';
  #showsHour = false;

  constructor(ui: Ui) {
    const data = new OverviewData(ui);
    const { findings, hour, cluster, traffic } = data;
    this.#ui = ui;
    this.#data = data;
    const busiest = (title: string, kind: 'route' | 'consumer'): Pane => ({
      title,
      note: () => [dim(`last ${data.busiest(kind).seconds} s`)],
      paragraphs: ({ width }) =>
        traffic[kind].value || traffic[kind].problem
          ? busiestLines(ui, kind, data.busiest(kind), width)
          : traffic[kind].placeholder(width),
    });
    this.#panes = {
      routes: busiest('Routes, failing first', 'route'),
      consumers: busiest('Consumers', 'consumer'),
      nodes: {
        title: 'Upstream nodes',
        note: () => nodesNote(ui, traffic.route.value),
        paragraphs: ({ width }) => nodeLines(ui, traffic.route.value, width),
      },
      doctor: {
        title: 'Doctor',
        note: () => [dim(findings.value?.length ? counted(findings.value.length, 'finding') : '')],
        paragraphs: ({ width }) =>
          findings.value ? findingLines(ui, findings.value, width) : findings.placeholder(width),
      },
      gateways: {
        title: 'Gateways on this etcd',
        note: () => [
          cluster.value?.problem
            ? bad('✗ incomplete')
            : dim(cluster.value ? counted(cluster.value.nodes.length, 'node') : ''),
        ],
        paragraphs: ({ width }) => (cluster.value ? gatewayLines(cluster.value, width) : cluster.placeholder(width)),
      },
      traffic: {
        title: 'Traffic',
        note: () => [dim(this.#showsHour ? 'the last hour, by minute' : 'one bar a second')],
        paragraphs: (size) => {
          if (!this.#showsHour) return chartLines(ui.session.traffic.seconds, 'second', size);
          return hour.value ? chartLines(hour.value.minutes, 'minute', size) : hour.placeholder(size.width);
        },
      },
    };
    if (ui.session.status)
      ui.log.addRead('Look for problems', { words: ['doctor'], call: { method: 'GET', path: '/gw/doctor' } });
  }

  update(): void {
    this.#data.update(this.#showsHour);
  }

  bindings(): Binding[] {
    if (this.#ui.session.whyNotGw) return [];
    const names = NAMES.filter((name) => name !== 'gateways' || this.#data.isClustered);
    const turn = (by: number) => this.#focusOn(names.at((names.indexOf(this.#focus) + by) % names.length) as PaneName);
    const switchWindow = (): void => {
      this.#showsHour = !this.#showsHour;
    };
    return [
      ...this.#documentOf(this.#focus).bindings(),
      { keys: ['tab', 'right'], label: 'next pane', run: turn(1) },
      { keys: ['shift-tab', 'left'], label: 'previous pane', isQuiet: true, run: turn(-1) },
      { keys: ['w'], label: this.#showsHour ? 'by second' : 'last hour', run: switchWindow },
    ];
  }

  close(): void {
    this.#data.close();
  }

  view(size: Size): ReactNode {
    const { whyNotGw } = this.#ui.session;
    if (whyNotGw) {
      return (
        <Panel size={size} title="Overview" isFocused>
          {({ width }) => noticeLines([[whyNotGw]], width)}
        </Panel>
      );
    }
    if (size.width < SMALLEST_GRID.width || size.height < SMALLEST_GRID.height) return this.#pane(this.#focus, size);
    const { isClustered, cluster } = this.#data;
    const wanted = Math.max(1, (cluster.value?.nodes.length ?? 0) + Number(cluster.value?.problem !== undefined));
    const gatewayRows = isClustered ? Math.min(wanted, Math.floor(size.height / 8)) + 2 : 0;
    const chartRoom = Math.max(size.height >= LIST_ROWS ? 6 : 0, size.height - gatewayRows - LIST_ROWS);
    const [top, below] = above(size, chartRowsIn(chartRoom) + 2);
    const [gateways, rest] = above(below, gatewayRows);
    const [upper, lower] = above(rest, Math.ceil(rest.height / 2));
    const row = (first: PaneName, second: PaneName, own: Size): ReactNode => {
      const [left, right] = beside(own, first === 'routes' ? 0.55 : 0.5);
      return (
        <Box>
          {this.#pane(first, left)}
          {this.#pane(second, right)}
        </Box>
      );
    };
    return (
      <Box flexDirection="column">
        {this.#pane('traffic', top)}
        {row('routes', 'consumers', upper)}
        {row('nodes', 'doctor', lower)}
        {isClustered && this.#pane('gateways', gateways)}
      </Box>
    );
  }

  #documentOf(name: PaneName): Document {
    return this.#documents.get(name) as Document;
  }

  #focusOn(name: PaneName): () => void {
    return () => {
      this.#focus = name;
    };
  }

  #pane(name: PaneName, size: Size): ReactNode {
    const [{ title, note, paragraphs }, document] = [this.#panes[name], this.#documentOf(name)];
    const isFocused = name === this.#focus;
    return (
      <Panel
        size={size}
        title={title}
        note={note()}
        isFocused={isFocused}
        onFocus={this.#focusOn(name)}
        position={() => document.position}
      >
        {(inner) => document.lines(paragraphs(inner), inner, isFocused)}
      </Panel>
    );
  }
}

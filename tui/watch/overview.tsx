import { Box } from 'ink';
import type { ReactNode } from 'react';
import type { Finding } from '../../src/insight/findings.ts';
import { counted } from '../../src/text/wording.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { dim, type Line, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Document, type Paragraph } from '../widgets/document.ts';
import { above, beside } from '../widgets/layout.ts';
import { Panel } from '../widgets/panel.tsx';
import { Query } from '../widgets/query.ts';
import { busiestLines, CHARTS, chartLines, findingLines, nodeLines } from './overview-lines.ts';

/** The doctor reads every rule. */
const DOCTOR_REST_MS = 3000;
const FILE_RECHECK_MS = 10_000;
const LOWEST_GRID = 16;

interface Pane {
  readonly title: string;
  readonly document: Document;
  note(): string;
  paragraphs(width: number): readonly Paragraph[];
}

/** The whole gateway at a glance. */
export class OverviewScreen implements Screen {
  readonly tab = 'o';
  readonly #ui: Ui;
  readonly #findings: Query<Finding[]>;
  readonly #panes: readonly Pane[];
  #focus = 0;
  #isZoomed = false;

  constructor(ui: Ui) {
    const findings = new Query<Finding[]>(ui.host.redraw, DOCTOR_REST_MS);
    this.#ui = ui;
    this.#findings = findings;
    const pane = (title: string, note: Pane['note'], paragraphs: Pane['paragraphs']): Pane => ({
      title,
      note,
      paragraphs,
      document: new Document(),
    });
    const healthy = (): string => {
      const { health } = ui.session;
      return health.length > 0
        ? `${health.filter(({ status }) => /^(mostly_)?healthy$/.test(status)).length} of ${health.length} up`
        : '';
    };
    this.#panes = [
      pane(
        'Busiest routes',
        () => 'last minute',
        (width) => busiestLines(ui, 'routes', width),
      ),
      pane(
        'Busiest consumers',
        () => 'last minute',
        (width) => busiestLines(ui, 'consumers', width),
      ),
      pane('Nodes', healthy, () => nodeLines(ui)),
      pane(
        'Doctor',
        () => (findings.value?.length ? counted(findings.value.length, 'finding') : ''),
        (width) => (findings.value ? findingLines(ui, findings.value, width) : findings.placeholder(width)),
      ),
    ];
    if (ui.session.status)
      ui.log.addRead('Look for problems', { words: ['doctor'], call: { method: 'GET', path: '/gw/doctor' } });
  }

  update(): void {
    const { session } = this.#ui;
    const troubled = session.health.filter(({ status }) => status !== 'healthy').length;
    // A faulty edit of a rules file changes no rule, so nothing announces it.
    const round = session.status?.store.type === 'file' ? Math.floor(performance.now() / FILE_RECHECK_MS) : 0;
    if (session.status)
      this.#findings.want('', `${session.version} ${troubled} ${round}`, () => session.client.insight.doctor());
  }

  bindings(): Binding[] {
    if (this.#ui.session.whyNotGw) return [];
    const turn = (by: number) => (): void => {
      this.#focus = (this.#focus + by + this.#panes.length) % this.#panes.length;
    };
    const zoom = (): void => {
      this.#isZoomed = !this.#isZoomed;
    };
    return [
      ...(this.#panes[this.#focus] as Pane).document.bindings(),
      { keys: ['tab', 'right'], label: 'next pane', run: turn(1) },
      { keys: ['shift-tab', 'left'], label: 'previous pane', isQuiet: true, run: turn(-1) },
      this.#isZoomed
        ? { keys: ['z', 'esc'], label: 'all panes', run: zoom }
        : { keys: ['z'], label: 'zoom', run: zoom },
    ];
  }

  view(size: Size): ReactNode {
    const { whyNotGw, traffic } = this.#ui.session;
    if (whyNotGw) {
      return (
        <Panel size={size} title="Overview" isFocused>
          {({ width }) => [[], ...wrapped(['  ', whyNotGw], width, 2)]}
        </Panel>
      );
    }
    if (this.#isZoomed) return this.#pane(this.#focus, size);
    const rowsEach = Math.max(1, Math.min(4, Math.floor((size.height - 22) / CHARTS.length)));
    const isGrid = size.height >= LOWEST_GRID;
    const [top, rest] = above(size, isGrid ? CHARTS.length * rowsEach + 2 : size.height);
    const note: Line = [dim('one bar a second, since this UI opened')];
    const row = (first: number, own: Size): ReactNode => {
      const [left, right] = beside(own, 0.5);
      return (
        <Box>
          {this.#pane(first, left)}
          {this.#pane(first + 1, right)}
        </Box>
      );
    };
    const [upper, lower] = above(rest, Math.floor(rest.height / 2));
    return (
      <Box flexDirection="column">
        <Panel size={top} title="Traffic" note={note}>
          {(inner) => chartLines(traffic, inner)}
        </Panel>
        {isGrid && row(0, upper)}
        {isGrid && row(2, lower)}
      </Box>
    );
  }

  #pane(index: number, size: Size): ReactNode {
    const { title, note, document, paragraphs } = this.#panes[index] as Pane;
    const isFocused = index === this.#focus;
    return (
      <Panel size={size} title={title} note={[dim(note())]} isFocused={isFocused} position={() => document.position}>
        {(inner) => document.lines(paragraphs(inner.width), inner, isFocused)}
      </Panel>
    );
  }
}

import { Box } from 'ink';
import type { ReactNode } from 'react';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { capitalised } from '../../src/text/wording.ts';
import { CommandLog } from '../commands/log.ts';
import { openFix } from '../resources/fix.ts';
import { ResourceScreen } from '../resources/resource-screen.ts';
import { runBinding } from '../screens/run-binding.ts';
import { Navigator, type Screen } from '../screens/screen.ts';
import { TextScreen } from '../screens/text-screen.tsx';
import type { Ui, UiOptions } from '../screens/ui.ts';
import { Session } from '../session/session.ts';
import { UndoStack } from '../session/undo-stack.ts';
import type { Host } from '../terminal/host.ts';
import type { Key, MouseEvent } from '../terminal/keys.ts';
import type { TerminalApp } from '../terminal/run.ts';
import type { Size } from '../terminal/size.ts';
import { bad, type Line, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Frame, FrameContext } from '../widgets/frame.ts';
import { footerLine, helpLines } from '../widgets/key-hints.ts';
import { Lines } from '../widgets/panel.tsx';
import { StatusLine } from '../widgets/status-line.ts';
import { SMALLEST, tooSmall } from '../widgets/too-small.tsx';
import { contextKeys } from './context-switch.ts';
import { type Destination, Destinations, KINDS, VIEWS } from './destinations.ts';
import { restartKeys, secretsKey, undoKey } from './global-keys.ts';
import { headerLine, type Tab, tabsLine } from './header.ts';
import { paletteScreen } from './palette.ts';
import { StartScreen } from './start-screen.tsx';

const MOST_STATUS_ROWS = 3;
const ROOM_FOR_ZOOM_HINT = 100;

const isText = (key: string): boolean => key.length === 1 || key === 'space';

/** Gives each key to the screen on top, and puts the frame around that screen. */
export class App implements TerminalApp {
  usesMouse: boolean;
  #ui: Ui;
  #start: Screen;
  #destinations: Destinations;
  readonly #zoomed = new WeakSet<Screen>();
  /** The last one drawn, and the screen that it showed. */
  #drawn: { readonly frame: Frame; readonly screen: Screen } | undefined;

  constructor(options: UiOptions, host: Host) {
    this.usesMouse = options.mouse !== false;
    this.#ui = this.#uiFor(options, host);
    this.#start = new StartScreen(this.#ui);
    this.#destinations = new Destinations(this.#ui);
  }

  press(key: Key): void {
    const { status, session } = this.#ui;
    const screen = this.#screen;
    status.noteKey();
    screen.update?.();
    if (key.text !== undefined && screen.textHandler?.(key)) return;
    const binding = this.#bindings()
      .flat()
      .find(({ keys }) => keys.includes(key.name));
    if (!binding || (screen.textHandler && /^(home|end|delete)$/.test(key.name))) {
      screen.textHandler?.(key);
      return;
    }
    const reason = (binding.isChange && session.whyReadOnly) || binding.whyDisabled;
    if (reason) status.warn(reason);
    else void runBinding(binding, this.#ui);
  }

  point(event: MouseEvent): void {
    if (this.#drawn?.screen !== this.#screen) return;
    const { frame } = this.#drawn;
    if (event.action === 'click') this.#ui.status.noteKey();
    void runBinding({ run: () => frame.point(event) }, this.#ui);
  }

  view(size: Size): ReactNode {
    const { width, height } = size;
    const sizeWarning = tooSmall(size);
    this.#drawn = undefined;
    if (sizeWarning) return sizeWarning;
    const ui = this.#ui;
    const screen = this.#screen;
    const isIn = ui.session.connections > 0;
    const active = ui.navigator.screens.findLast(({ tab }) => tab)?.tab;
    const tabs = (places: readonly Destination[]): Tab[] => (isIn ? places.map((place) => this.#tab(place)) : []);
    const head = [headerLine(ui, tabs(VIEWS), active, width), tabsLine(tabs(KINDS), active, width)];
    const news = wrapped([' ', ...this.#news()], width, 3).slice(
      0,
      Math.min(MOST_STATUS_ROWS, height - SMALLEST.height + 1),
    );
    screen.update?.();
    const body = { width, height: height - head.length - news.length - 1 };
    const frame = new Frame(this.#zoomed.has(screen) ? body : undefined);
    this.#drawn = { frame, screen };
    const footer = (): Line => {
      // A resize can take away the pane that was zoomed.
      if (frame.isZoomed && !frame.hasFocusedPane && this.#zoomed.delete(screen)) ui.host.redraw();
      return this.#footer(width);
    };
    return (
      <FrameContext.Provider value={frame}>
        <Box flexDirection="column">
          <Lines size={{ width, height: head.length }} lines={head} />
          {screen.view(body)}
          <Lines size={{ width, height: news.length }} lines={news} />
          <Footer width={width} line={footer} />
        </Box>
      </FrameContext.Provider>
    );
  }

  close(): Promise<void> {
    this.#ui.navigator.reset(this.#start);
    return this.#ui.session.close();
  }

  get #screen(): Screen {
    const { session, navigator } = this.#ui;
    return session.connections > 0 || navigator.screens.length > 1 ? navigator.top : this.#start;
  }

  #uiFor(options: UiOptions, host: Host): Ui {
    return {
      options,
      host,
      undoStack: new UndoStack(),
      showsSecrets: false,
      session: new Session(options, host.redrawLater),
      navigator: new Navigator(),
      status: new StatusLine(),
      log: new CommandLog(),
      open: (ref) => this.#open(ref),
      fix: (request) => openFix(this.#ui, request),
    };
  }

  /** Nothing carries over: a mark or an undo must never reach another gateway than its own. */
  #switchTo(options: UiOptions): void {
    const next = this.#uiFor(options, this.#ui.host);
    void this.close();
    this.#ui = next;
    this.#start = new StartScreen(next);
    this.#destinations = new Destinations(next);
  }

  /** A click on it does what its key does, unless that would drop a draft. */
  #tab({ key, title }: Destination): Tab {
    const open = (): unknown =>
      this.#ui.navigator.screens.some(({ isDraft }) => isDraft)
        ? this.#ui.status.warn('Finish this change first, or cancel it with Esc.')
        : this.#destinations
            .bindings()
            .find(({ keys }) => keys.includes(key))
            ?.run();
    return { key, title, open };
  }

  #zoomKeys(screen: Screen): Binding[] {
    // Not F2, which the workshop takes for itself.
    const keys = ['z', 'f3'];
    if (this.#zoomed.has(screen))
      return [{ keys: [...keys, 'esc'], label: 'all panes', run: () => this.#zoomed.delete(screen) }];
    const isLone = this.#drawn?.screen === screen && !this.#drawn.frame.canZoom;
    return isLone ? [] : [{ keys, label: 'zoom', run: () => this.#zoomed.add(screen) }];
  }

  #mouseKey(): Binding {
    const run = (): void => {
      this.usesMouse = !this.usesMouse;
      this.#ui.status.succeed(
        this.usesMouse ? 'The mouse is on.' : 'The mouse is off, so you can select and copy text. m turns it on.',
      );
    };
    return { keys: ['m'], label: this.usesMouse ? 'mouse off, to copy text' : 'mouse on', isQuiet: true, run };
  }

  /** The keys that work now: the screen's own, the general ones, and those that lead elsewhere. */
  #bindings(): [own: Binding[], general: Binding[], places: Binding[]] {
    const ui = this.#ui;
    const { navigator, host } = ui;
    const screen = this.#screen;
    const mayQuit = (): boolean =>
      !navigator.screens.some(({ hasUnsavedWork }) => hasUnsavedWork) ||
      ui.status.confirms('Press Ctrl-C again to quit and lose what you typed.');
    const quit = (keys: string[]): Binding => ({ keys, label: 'quit', run: () => mayQuit() && host.quit() });
    const contexts = contextKeys(ui, (options) => this.#switchTo(options));
    if (screen === this.#start) return [screen.bindings(), [...contexts, this.#mouseKey(), quit(['q', 'ctrl-c'])], []];
    const hasDraft = navigator.screens.some(({ isDraft }) => isDraft);
    const general: Binding[] = [
      ...this.#zoomKeys(screen),
      ...(navigator.screens.length > 1 ? [{ keys: ['esc'], label: 'back', run: () => navigator.pop() }] : []),
      ...(hasDraft ? [] : [undoKey(ui), { keys: [':'], label: 'commands', run: () => this.#openPalette() }]),
      ...restartKeys(ui),
      secretsKey(ui),
      ...(hasDraft ? [] : contexts),
      this.#mouseKey(),
      { keys: ['?', 'f1'], label: 'help', run: () => this.#openHelp() },
      quit(hasDraft ? ['ctrl-c'] : ['q', 'ctrl-c']),
    ];
    const taken = new Set<string>();
    const isTyping = screen.textHandler !== undefined;
    const free = (bindings: readonly Binding[]): Binding[] =>
      bindings.flatMap((binding) => {
        const keys = binding.keys.filter((key) => !taken.has(key) && !(isTyping && isText(key)));
        for (const key of keys) taken.add(key);
        return keys.length > 0 ? { ...binding, keys } : [];
      });
    return [free(screen.bindings()), free(general), free(hasDraft ? [] : this.#destinations.bindings())];
  }

  #offered(bindings: readonly Binding[]): Binding[] {
    return bindings.filter(({ isChange }) => !(isChange && this.#ui.session.whyReadOnly));
  }

  #footer(width: number): Line {
    const [own, general] = this.#bindings();
    const shown = this.#offered([...own, ...general]).filter(({ isQuiet, whyDisabled }) => !isQuiet && !whyDisabled);
    const isLast = ({ keys }: Binding): boolean =>
      keys.includes('f1') || keys.includes('q') || (keys.includes('f3') && width >= ROOM_FOR_ZOOM_HINT);
    // The way back must not be the one that is cut off.
    const isEsc = ({ keys }: Binding): boolean => keys[0] === 'esc';
    return footerLine(
      shown.filter((binding) => !isLast(binding) && !isEsc(binding)),
      [...shown.filter(isEsc), ...shown.filter(isLast)],
      width,
    );
  }

  #news(): Line {
    const { status, session } = this.#ui;
    if (status.line.length > 0 || session.connections === 0 || !session.problem) return status.line;
    const offer = restartKeys(this.#ui).length > 0 ? ' Ctrl-G starts one.' : '';
    return [bad(`✗ ${session.problem.text} Trying again. What you see may be out of date.${offer}`)];
  }

  #open(ref: ResourceRef): void {
    const { session, navigator, status } = this.#ui;
    if (session.rules.get(ref)) navigator.push(new ResourceScreen(this.#ui, ref.kind, ref.id));
    else status.warn(`${capitalised(describeRef(ref))} does not exist.`);
  }

  #openHelp(): void {
    const { navigator } = this.#ui;
    const [own, general, places] = this.#bindings();
    const groups = [
      ['Here', this.#offered(own)],
      ['Everywhere', this.#offered(general)],
      ['Go to', places],
    ] as const;
    const close = { keys: ['?', 'f1'], label: 'close the help', isQuiet: true, run: () => navigator.pop() };
    navigator.push(new TextScreen('Keys', (width) => helpLines(groups, width), [close]));
  }

  #openPalette(): void {
    const [own, general, places] = this.#bindings();
    const bindings = [...own.filter(({ isQuiet }) => !isQuiet), ...places, ...general];
    this.#ui.navigator.push(paletteScreen(this.#ui, this.#offered(bindings)));
  }
}

/** Which keys work can rest on what the screen has just drawn, so this asks last. */
function Footer({ width, line }: { width: number; line: () => Line }): ReactNode {
  return <Lines size={{ width, height: 1 }} lines={[line()]} />;
}

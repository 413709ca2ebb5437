import { Box } from 'ink';
import type { ReactNode } from 'react';
import { describeError } from '../../src/errors.ts';
import type { ExplainRequest } from '../../src/insight/explanation.ts';
import type { JsonObject } from '../../src/json.ts';
import { explainCommand, sendCommand, withCredentialsMasked } from '../commands/request-commands.ts';
import { Form } from '../forms/form.ts';
import { formLines } from '../forms/form-lines.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { bad, bold, dim, type Line, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Document } from '../widgets/document.ts';
import { above, beside } from '../widgets/layout.ts';
import { Panel } from '../widgets/panel.tsx';
import { consoleFields, formValueOf, proxyOrigin, requestOf } from './console-fields.ts';
import { credentialTest, type IsCredential } from './credential-names.ts';
import { fixKeys } from './fix-key.ts';
import { type Sent, tapOwnRequest } from './own-request.ts';
import { responseLines, statusLine } from './response-lines.ts';
import { type Response, sendRequest } from './send-request.ts';
import { type Exchange, whyLines } from './why-lines.ts';

const PANES = ['form', 'response', 'explanation'] as const;
/** Below these, the answer's panes take turns, and then all three do. */
const [ROOM_FOR_TWO, ROOM_FOR_ANSWER] = [70, 9];

type Pane = (typeof PANES)[number];

/** Composes a request, sends it through the gateway, and shows the response beside the reasons for it. */
export class ConsoleScreen implements Screen {
  readonly tab = 'c';
  readonly #ui: Ui;
  readonly #isCredential: IsCredential;
  #form: Form;
  #origin: string;
  readonly #documents = { response: new Document(), explanation: new Document() };
  #focus: Pane = 'form';
  /** A text stands for a failure. */
  #response: Response | string | undefined;
  #exchange: Exchange = {};
  #sending: AbortController | undefined;
  #sent = 0;
  #responseLines: { key: string; lines: Line[] } | undefined;

  constructor(ui: Ui, request: ExplainRequest = { method: 'GET', url: '/' }) {
    this.#ui = ui;
    this.#isCredential = credentialTest(ui.session);
    this.#origin = proxyOrigin(ui.session);
    this.#form = this.#formOver(formValueOf(ui.session, request));
  }

  /** A gateway may come back on another port. */
  update(): void {
    const [origin, { value }] = [proxyOrigin(this.#ui.session), this.#form];
    if (origin !== this.#origin && value.origin === this.#origin) this.#form = this.#formOver({ ...value, origin });
    this.#origin = origin;
  }

  get textHandler(): TextHandler | undefined {
    return this.#focus === 'form' ? this.#form.textHandler : undefined;
  }

  bindings(): Binding[] {
    const { own } = this.#exchange;
    const fix = fixKeys(this.#ui, own?.request.cause && own.request);
    const send: Binding = this.#sending
      ? { keys: ['ctrl-x'], label: 'stop waiting', run: () => this.#sending?.abort(new Error('you stopped it')) }
      : { keys: ['enter'], label: 'send', run: () => this.#form.submit() && this.#send() };
    if (this.#focus === 'form')
      return [
        send,
        ...(this.#sent > 0 ? [{ keys: ['ctrl-n'], label: 'to the response', run: this.#focusOn('response') }] : []),
        ...fix,
        ...this.#form.bindings(),
      ];
    return [
      send,
      {
        keys: ['tab', 'ctrl-n'],
        label: 'next pane',
        run: this.#focusOn(this.#focus === 'response' ? 'explanation' : 'form'),
      },
      ...fix,
      { keys: ['esc'], label: 'request', run: this.#focusOn('form') },
      ...this.#documents[this.#focus].bindings(),
    ];
  }

  close(): void {
    this.#sending?.abort();
  }

  view(size: Size): ReactNode {
    const rows = this.#form.focus.items;
    const isRoomy = size.height >= 30;
    const wanted = rows.length + rows.filter((row) => this.#form.errorOf(row)).length + (isRoomy ? 5 : 2);
    const focus = this.#focus;
    const spare = size.height - (this.#sent > 0 ? ROOM_FOR_ANSWER : 3);
    const stacked = above(size, Math.max(3, Math.min(wanted, spare, Math.max(7, Math.floor(size.height / 2)))));
    const [top, bottom] = size.height >= ROOM_FOR_ANSWER ? stacked : focus === 'form' ? [size] : [undefined, size];
    const alone = focus === 'explanation' ? [undefined, bottom] : [bottom];
    const [left, right] = bottom && size.width >= ROOM_FOR_TWO ? beside(bottom, size.width < 120 ? 0.4 : 0.45) : alone;
    const response = this.#response;
    const status = typeof response === 'object' ? response.status : undefined;
    const pane = (
      name: Exclude<Pane, 'form'>,
      own: Size | undefined,
      title: Line,
      lines: (inner: Size) => Line[],
    ): ReactNode => (
      <Panel
        size={own}
        title={title}
        isFocused={focus === name}
        onFocus={this.#focusOn(name)}
        position={() => this.#documents[name].position}
      >
        {(inner) => this.#documents[name].lines(lines(inner), inner)}
      </Panel>
    );
    const brief = typeof response === 'object' ? statusLine(response) : [response ? bad('✗ no response') : ''];
    return (
      <Box flexDirection="column">
        <Panel
          size={top}
          title="Request"
          note={bottom ? [] : brief}
          isFocused={focus === 'form'}
          onFocus={this.#focusOn('form')}
        >
          {(inner) => formLines(this.#form, inner, { mostHelpRows: isRoomy ? 2 : 0 })}
        </Panel>
        <Box>
          {pane('response', left, [bold('Response'), this.#sent > 0 ? dim(` #${this.#sent}`) : ''], (inner) =>
            this.#linesOfResponse(inner),
          )}
          {pane('explanation', right, [bold('Why')], ({ width }) => whyLines(this.#exchange, status, width))}
        </Box>
      </Box>
    );
  }

  #focusOn(pane: Pane): () => void {
    return () => {
      this.#focus = pane;
    };
  }

  #formOver(value: JsonObject): Form {
    const asIs = (typed: JsonObject): JsonObject => typed;
    const secrets = { areShown: () => this.#ui.showsSecrets, restored: asIs, masked: () => ({}) };
    return new Form(consoleFields(this.#isCredential), value, secrets);
  }

  async #send(): Promise<void> {
    const { session, log, host } = this.#ui;
    const { origin, request } = requestOf(this.#form.value);
    const whole = { ...request, url: origin + request.url };
    this.#sending = new AbortController();
    const { signal } = this.#sending;
    const exchange: Exchange = {};
    [this.#response, this.#exchange] = [undefined, exchange];
    this.#sent++;
    log.add(`Send ${request.method} ${request.url.split('?')[0]}`, (showsSecrets) => {
      const shown = showsSecrets ? whole : withCredentialsMasked(whole, this.#isCredential);
      return [sendCommand(shown), ...(session.status ? [explainCommand(shown)] : [])];
    });
    // First, so that it is about the rules that the request then meets.
    const explanation = session.whyNotGw ?? (await session.client.insight.explain(whole).catch(describeError));
    const send = async (sent: Sent): Promise<void> => {
      const onConnect = (port: number | undefined): void => {
        sent.localPort = port;
      };
      this.#response = await sendRequest(origin, request, signal, onConnect).catch(describeError);
      if (typeof this.#response !== 'string') sent.status = this.#response.status;
      this.#sending = undefined;
      for (const document of Object.values(this.#documents)) document.rewind();
      host.redraw();
    };
    exchange.explanation = explanation;
    host.redraw();
    if (typeof explanation === 'string') await send({});
    else exchange.own = (await tapOwnRequest(session.client.insight, explanation, request.url, send)) ?? null;
  }

  #linesOfResponse(size: Size): Line[] {
    const response = this.#response;
    const { width, height } = size;
    if (response === undefined) return wrapped([dim(this.#sending ? 'Waiting…' : 'Enter sends the request.')], width);
    if (typeof response === 'string') return wrapped([bad(`✗ ${response}`)], width, 2);
    // A long body is wrapped once, not for each key.
    const key = `${this.#sent} ${width} ${height} ${this.#ui.showsSecrets}`;
    if (this.#responseLines?.key !== key)
      this.#responseLines = { key, lines: responseLines(response, this.#ui.showsSecrets, size) };
    return this.#responseLines.lines;
  }
}

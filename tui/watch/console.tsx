import { Box } from 'ink';
import type { ReactNode } from 'react';
import { describeError } from '../../src/errors.ts';
import type { ExplainRequest, Explanation } from '../../src/insight/explanation.ts';
import type { JsonObject } from '../../src/json.ts';
import { explainCommand, sendCommand, withCredentialsMasked } from '../commands/request-commands.ts';
import { Form } from '../forms/form.ts';
import { formLines } from '../forms/form-lines.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { explanationLines } from '../text/explanation.ts';
import { bad, bold, dim, type Line, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Document } from '../widgets/document.ts';
import { above, beside } from '../widgets/layout.ts';
import { Panel } from '../widgets/panel.tsx';
import { consoleFields, formValueOf, proxyOrigin, requestOf } from './console-fields.ts';
import { credentialTest, type IsCredential } from './credential-names.ts';
import { responseLines } from './response-lines.ts';
import { type Response, sendRequest } from './send-request.ts';
import { correctedByTap } from './tap-correction.ts';

const PANES = ['form', 'response', 'explanation'] as const;

/** Composes a request, sends it through the gateway, and shows the response beside the reasons for it. */
export class ConsoleScreen implements Screen {
  readonly tab = 'c';
  readonly #ui: Ui;
  readonly #isCredential: IsCredential;
  #form: Form;
  #origin: string;
  readonly #documents = { response: new Document(), explanation: new Document() };
  #focus: (typeof PANES)[number] = 'form';
  /** A text stands for a failure. */
  #response: Response | string | undefined;
  #explanation: Explanation | string | undefined;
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
    const focusOn = (pane: (typeof PANES)[number]) => (): void => {
      this.#focus = pane;
    };
    const send: Binding = this.#sending
      ? { keys: ['ctrl-x'], label: 'stop waiting', run: () => this.#sending?.abort(new Error('you stopped it')) }
      : { keys: ['enter'], label: 'send', run: () => this.#form.submit() && this.#send() };
    if (this.#focus === 'form')
      return [
        send,
        ...this.#form.bindings(),
        ...(this.#sent > 0 ? [{ keys: ['ctrl-n'], label: 'scroll the answer', run: focusOn('response') }] : []),
      ];
    return [
      send,
      {
        keys: ['tab', 'ctrl-n'],
        label: 'next pane',
        run: focusOn(this.#focus === 'response' ? 'explanation' : 'form'),
      },
      { keys: ['esc'], label: 'request', run: focusOn('form') },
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
    const [top, bottom] = above(size, Math.max(3, Math.min(wanted, Math.floor(size.height / 2))));
    const [left, right] = beside(bottom, size.width < 120 ? 0.42 : 0.5);
    const pane = (
      name: 'response' | 'explanation',
      own: Size,
      title: Line,
      lines: (width: number) => Line[],
    ): ReactNode => (
      <Panel size={own} title={title} isFocused={this.#focus === name} position={() => this.#documents[name].position}>
        {(inner) => this.#documents[name].lines(lines(inner.width), inner)}
      </Panel>
    );
    return (
      <Box flexDirection="column">
        <Panel size={top} title="Request" isFocused={this.#focus === 'form'}>
          {(inner) => formLines(this.#form, inner, { mostHelpRows: isRoomy ? 2 : 0 })}
        </Panel>
        <Box>
          {pane('response', left, [bold('Response'), this.#sent > 0 ? dim(` #${this.#sent}`) : ''], (width) =>
            this.#linesOfResponse(width),
          )}
          {pane('explanation', right, [bold('Why')], (width) => this.#linesOfExplanation(width))}
        </Box>
      </Box>
    );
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
    [this.#response, this.#explanation] = [undefined, undefined];
    const turn = ++this.#sent;
    log.add(`Send ${request.method} ${request.url.split('?')[0]}`, (showsSecrets) => {
      const shown = showsSecrets ? whole : withCredentialsMasked(whole, this.#isCredential);
      return [sendCommand(shown), ...(session.status ? [explainCommand(shown)] : [])];
    });
    // First, so that it is about the rules that the request then meets.
    const explanation = session.whyNotGw ?? (await session.client.insight.explain(whole).catch(describeError));
    const send = async (): Promise<number | undefined> => {
      this.#response = await sendRequest(origin, request, signal).catch(describeError);
      this.#sending = undefined;
      for (const document of Object.values(this.#documents)) document.rewind();
      host.redraw();
      return typeof this.#response === 'string' ? undefined : this.#response.status;
    };
    this.#explanation = explanation;
    host.redraw();
    if (typeof explanation === 'string') return void (await send());
    const corrected = await correctedByTap(session.client.insight, explanation, send);
    if (turn === this.#sent) this.#explanation = corrected;
  }

  #linesOfResponse(width: number): Line[] {
    const response = this.#response;
    if (response === undefined) return wrapped([dim(this.#sending ? 'Waiting…' : 'Enter sends the request.')], width);
    if (typeof response === 'string') return wrapped([bad(`✗ ${response}`)], width, 2);
    // A long body is wrapped once, not for each key.
    const key = `${this.#sent} ${width} ${this.#ui.showsSecrets}`;
    if (this.#responseLines?.key !== key)
      this.#responseLines = {
        key,
        lines: responseLines(response, this.#ui.showsSecrets).flatMap((line) => wrapped(line, width, 2)),
      };
    return this.#responseLines.lines;
  }

  #linesOfExplanation(width: number): Line[] {
    const explanation = this.#explanation ?? 'The route, the plugins and the node that a request meets show here.';
    return typeof explanation === 'string' ? wrapped([dim(explanation)], width) : explanationLines(explanation, width);
  }
}

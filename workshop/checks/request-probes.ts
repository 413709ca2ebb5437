import { execFile } from 'node:child_process';
import { STATUS_CODES } from 'node:http';
import { describeError, errorCode } from '../../src/errors.ts';
import type { ExplainRequest } from '../../src/insight/explanation.ts';
import { sectionsOf } from '../../src/insight/explanation-text.ts';
import { tryParseJson } from '../../src/json.ts';
import { inPackage } from '../../src/package-root.ts';
import { shellWord } from '../../src/text/shell.ts';
import { explainCommand, sendCommand } from '../../tui/commands/request-commands.ts';
import type { Request } from '../catalogue/lesson.ts';
import { call, type HttpAnswer, type HttpCall } from '../stacks/http.ts';
import { causeOfStatus, missingRoute } from './causes.ts';
import type { Observation, Probe } from './probe.ts';

/** A refusal's body says why. A success's only has to be recognised. */
const LONGEST_BODY = { success: 56, refusal: 200 };
const COMMAND_MS = 20_000;
const COMMAND_LINES = 12;

export function callFor(
  line: string,
  { headers = {}, body }: Request,
): Required<Pick<HttpCall, 'method' | 'path' | 'headers'>> & HttpCall {
  const [, method = '', path = ''] = /^(\S+) (.*)/s.exec(line) ?? [];
  const isTyped = body === undefined || Object.keys(headers).some((name) => /^content-type$/i.test(name));
  return { method, path, body, headers: isTyped ? headers : { 'Content-Type': 'application/json', ...headers } };
}

/** For the learner to try on their own gateway. */
function asCurl(origin: string, request: HttpCall): string {
  return sendCommand(explainRequest(origin, request)).line;
}

function observed(answer: HttpAnswer): object {
  const cookies = [...(answer.headers['set-cookie'] ?? '').matchAll(/(?:^|, )([^\s=;,]+)=([^;,]*)/g)];
  return {
    ...answer,
    json: tryParseJson(answer.body),
    cookies: Object.fromEntries(cookies.map((match) => match.slice(1))),
  };
}

function describeAnswer({ status, body }: HttpAnswer): string {
  const text = (JSON.stringify(tryParseJson(body)) ?? body.replace(/<\/?\w[^>]*>/g, ' ')).replace(/\s+/g, ' ').trim();
  const name = `${status} ${STATUS_CODES[status] ?? ''}`.trim();
  const longest = status < 300 ? LONGEST_BODY.success : LONGEST_BODY.refusal;
  return text.startsWith(name) ? name : `${name} ${text.slice(0, longest)}${text.length > longest ? '…' : ''}`;
}

function explainRequest(
  origin: string,
  { method = 'GET', path, headers = {}, body }: HttpCall,
  client?: string,
): ExplainRequest {
  return { method, url: origin + path, headers: Object.entries(headers), body, client };
}

export const send: Probe = async (line, { step, running, mark, hasQuotas, sandbox, isMet }) => {
  const gateway = await sandbox();
  const { proxy } = running.values;
  const isLive = step.live && !hasQuotas;
  const request = callFor(line, step);
  const own = new Set(Object.keys(request.headers).map((name) => name.toLowerCase()));
  const usual = Object.entries({ host: new URL(proxy).host, 'user-agent': `gw-workshop/${mark}` });
  const headers = { ...Object.fromEntries(usual.filter(([name]) => !own.has(name))), ...request.headers };
  const { times = 1 } = step;
  for (let count = 1; ; count++) {
    const sent = [asCurl(proxy, request), ...(times > 1 ? [`(request ${count} of ${times})`] : [])];
    const answer = await call(isLive ? proxy : gateway.proxyUrl, { ...request, headers }).catch((error: unknown) => {
      if (errorCode(error) !== 'NO_ANSWER') throw error;
      return describeError(error);
    });
    if (typeof answer === 'string') {
      const text = 'The request got no answer. A plugin or the upstream hangs, or a plugin has crashed the gateway.';
      const isCertain = step.expect.seconds === undefined;
      return { value: undefined, sent, got: [answer], log: gateway.log, cause: async () => ({ text, isCertain }) };
    }
    const value = observed(answer);
    if (count < times && isMet(value)) continue;
    // The copy cannot explain what the learner's own gateway did.
    const explanation =
      isLive || isMet(value)
        ? undefined
        : await gateway.admin.insight.explain(explainRequest(proxy, request, step.client));
    return {
      value,
      sent,
      got: [describeAnswer(answer)],
      log: answer.status >= 500 ? gateway.log : [],
      cause: async (isStatusWrong) =>
        explanation && (isStatusWrong ? causeOfStatus(explanation, answer) : missingRoute(explanation)),
    };
  }
};

export const explain: Probe = async (line, { step, running, sandbox }) => {
  const request = callFor(line, step);
  const explanation = await (await sandbox()).admin.insight.explain(
    explainRequest(running.values.proxy, request, step.client),
  );
  const { words } = explainCommand(explainRequest('', request, step.client));
  return {
    value: { ...explanation, plugins: Object.fromEntries(explanation.plugins.map((plugin) => [plugin.name, plugin])) },
    sent: [`gw ${words.map(shellWord).join(' ')}`],
    got: sectionsOf(explanation)
      .filter(([label, lines]) => lines.length > 0 && /^(Route|Consumer|Plugins|Upstream)$/.test(label))
      .map(
        ([label, lines]) =>
          `${label}: ${(label === 'Upstream' ? lines.slice(1, 2) : lines).join('; ').replace(/ +/g, ' ')}`,
      ),
    cause: async () => missingRoute(explanation),
  };
};

/** To the learner's own gateway, whose keys are the ones that it was started with. */
export const admin: Probe = async (line, { step, running }) => {
  const request = callFor(line, step);
  const headers = step.headers ? request.headers : { ...request.headers, 'X-API-KEY': running.key };
  const answer = await call(running.values.admin, { ...request, headers });
  const key = step.headers ? '' : ' -H "X-API-KEY: $GW_ADMIN_KEY"';
  return {
    value: observed(answer),
    sent: [asCurl(running.values.admin, request) + key],
    got: [describeAnswer(answer)],
  };
};

export const gw: Probe = async (line, { running, sandbox }) => {
  const env = { ...process.env, GW_ADMIN_URL: (await sandbox()).admin.url, GW_ADMIN_KEY: running.key };
  const options = { cwd: running.folder.work, env, timeout: COMMAND_MS };
  return new Promise<Observation>((resolve) => {
    execFile(process.execPath, [inPackage('bin/gw.js'), ...line.split(/\s+/)], options, (error, stdout, stderr) =>
      resolve({
        value: { exit: error ? (error.code ?? 1) : 0, stdout, json: tryParseJson(stdout) },
        sent: [`gw ${line}`],
        got: (stdout + stderr).split('\n').filter(Boolean).slice(0, COMMAND_LINES),
      }),
    ).stdin?.end();
  });
};

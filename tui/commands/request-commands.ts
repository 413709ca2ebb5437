// A request as the commands that send it and explain it.
import type { ExplainRequest } from '../../src/insight/explanation.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { printable } from '../../src/text/printable.ts';
import { shellWord } from '../../src/text/shell.ts';
import type { GwCommand, ShellCommand } from './log.ts';

export function withCredentialsMasked(
  request: ExplainRequest,
  isCredential: (name: string) => boolean,
): ExplainRequest {
  return {
    ...request,
    url: request.url.replace(/(?<=[?&])([^=&]+)=[^&]*/g, (all, name: string) =>
      isCredential(name) ? `${name}=${MASK}` : all,
    ),
    headers: request.headers?.map(([name, value]) => [name, isCredential(name) ? MASK : value]),
  };
}

function flagsOf({ headers = [], body }: ExplainRequest, bodyFlag: string): string[] {
  return [
    ...headers.flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    ...(body === undefined ? [] : [bodyFlag, body]),
  ];
}

export function explainCommand(request: ExplainRequest): GwCommand {
  const { method, url, client } = request;
  return {
    words: ['explain', method, url, ...flagsOf(request, '-d'), ...(client === undefined ? [] : ['--from', client])],
    call: { method: 'POST', path: '/gw/explain', body: request },
  };
}

export function sendCommand(request: ExplainRequest): ShellCommand {
  const { method, url } = request;
  const verb = method === 'GET' && request.body === undefined ? [] : method === 'HEAD' ? ['--head'] : ['-X', method];
  const words = [
    'curl',
    '-i',
    ...(/[[{]/.test(url) ? ['--globoff'] : []),
    ...verb,
    url,
    ...flagsOf(request, '--data-raw'),
  ];
  return { line: words.map((word) => shellWord(printable(word))).join(' ') };
}

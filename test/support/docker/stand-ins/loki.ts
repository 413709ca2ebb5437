// Takes logs, and answers the two forms of query that gw sends. Written from Loki's documentation.
import { readFileSync } from 'node:fs';
import { serve } from '../../../../workshop/services/service.ts';
import { receiveLogs } from '../../../../workshop/stacks/embedded/receivers.ts';

const flags = Object.fromEntries(process.argv.slice(2).map((word) => word.split('=')));
readFileSync(flags['-config.file']);

const entries = [];

function loki(call) {
  if (call.url.pathname === '/ready') return {};
  if (call.url.pathname !== '/loki/api/v1/query_range') return receiveLogs({ add: (one) => entries.push(one) }, call);
  const [, operator, quoted] = /^\{\w+=~"\.\+"\} (\|=|!~) (".*")$/.exec(call.url.searchParams.get('query'));
  const text = JSON.parse(quoted);
  const result = entries
    .filter(({ line }) => (operator === '|=' ? line.includes(text) : !new RegExp(text).test(line)))
    .map(({ labels, time, line }) => ({ stream: labels, values: [[`${Math.floor(time)}000000`, line]] }));
  return { body: { status: 'success', data: { resultType: 'streams', result } } };
}

void serve(loki, '0.0.0.0', 3100);

// Why a request fared as it did, as far as the gateway can tell without knowing the lesson.
import type { Explanation } from '../../src/insight/explanation.ts';
import { describeKey } from '../../src/resources/keys.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import type { HttpAnswer } from '../stacks/http.ts';
import { KNOWN_ADDRESSES } from '../stacks/names.ts';

export interface Cause {
  readonly text: string;
  /** The lesson's own guess would only mislead. */
  readonly isCertain: boolean;
}

export function missingRoute({ route, near_misses, request }: Explanation): Cause | undefined {
  if (route) return undefined;
  const misses = near_misses.slice(0, 2).map((miss) => ` Route ${miss.route} nearly matches, but ${miss.detail}.`);
  return { text: `No route matches ${request.method} ${request.path}.${misses.join('')}`, isCertain: true };
}

export function causeOfStatus(explanation: Explanation, { status, headers }: HttpAnswer): Cause {
  const { route, outcome, upstream, plugins, consumer, group } = explanation;
  const guess = (text: string): Cause => ({ text, isCertain: false });
  const named = (name: string | undefined): string =>
    `\`${name}\` on ${describeKey(plugins.find((plugin) => plugin.name === name)?.source ?? '')}`;
  if (outcome.plugin && outcome.status === status) return guess(`${named(outcome.plugin)} gave this answer.`);
  if (outcome.kind === 'refused' || !route)
    return missingRoute(explanation) ?? { text: `On route ${route?.id}, ${outcome.detail}.`, isCertain: true };
  if (status >= 400 && headers['x-ratelimit-remaining'] === '0')
    return guess(`${named('limit-count')} refused it: its quota of ${headers['x-ratelimit-limit']} was used up.`);
  const stranger = upstream?.configured
    .map((node) => node.split(' ')[0] ?? '')
    .find((node) => !KNOWN_ADDRESSES.includes(node));
  if (stranger && status >= 502 && outcome.kind === 'proxied') {
    const advice =
      didYouMean(stranger, KNOWN_ADDRESSES) || `. The workshop has ${KNOWN_ADDRESSES.slice(0, 4).join(', ')}`;
    return { text: `Route ${route.id} sends it to ${stranger}, where nothing answers${advice}.`, isCertain: true };
  }
  if (status >= 300 && plugins.some(({ name, result }) => name === 'forward-auth' && result !== 'disabled'))
    return guess(`${named('forward-auth')} lets a request through only if the auth service answers 2xx.`);
  const met = plugins.map(({ name, result }) => `\`${name}\`${result === 'disabled' ? ' (disabled)' : ''}`);
  const caller = consumer === null ? '' : ` as ${consumer}${group === null ? '' : `, of the group ${group},`}`;
  const onward =
    outcome.kind === 'proxied' && upstream
      ? `, on its way to ${upstream.configured.join(', ')} as ${upstream.uri}`
      : '';
  return guess(`The request took route ${route.id}${caller} and ran ${met.join(', ') || 'no plugin'}${onward}.`);
}

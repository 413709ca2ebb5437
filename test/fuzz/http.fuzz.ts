// The codec against llhttp, as in llhttp-differential.test.ts, with new seeds and up to three injuries.
import fc from 'fast-check';
import { damaged, expectRefusalOrSameReading, request, response } from '../support/llhttp.ts';
import { fuzz } from './rounds.ts';

const injured = (side, message) =>
  fc.record({
    side: fc.constant(side),
    text: fc.oneof(damaged(message), damaged(damaged(message)), damaged(damaged(damaged(message)))),
  });

fuzz('http', {
  inputs: fc.oneof(injured('request', request), injured('response', response)),
  cases: 800,
  outcomes: ['compared', 'refused'],
  check: ({ side, text }) => expectRefusalOrSameReading(side, text),
});

// `explain` against real traffic, as in explain-agrees.test.ts, with new seeds.
import { startComparing, world } from '../support/explain-worlds.ts';
import { fuzz } from './rounds.ts';

let comparing;

fuzz('explain', {
  inputs: world,
  cases: 30,
  outcomes: ['proxied', '400', '404'],
  async check(each) {
    comparing ??= startComparing();
    return (await comparing)(each);
  },
});

import { expect, test } from 'vitest';
import { Rpc } from '../../../gateway/server/workers/rpc.ts';
import { GwError } from '../../../src/errors.ts';

/** Two ends whose messages are copied, as between processes. `sent` has those of the near end. */
function connect(farCalls, nearCalls = {}) {
  const sent = [];
  const near = new Rpc(nearCalls, (message) => {
    sent.push(structuredClone(message));
    setImmediate((copy) => far.receive(copy), sent.at(-1));
  });
  const far = new Rpc(farCalls, (message) => setImmediate((copy) => near.receive(copy), structuredClone(message)));
  return { near, far, sent };
}

test('the calls of one turn go in one message and in order, and either end may call', async () => {
  const seen = [];
  const { near, far, sent } = connect(
    { note: (text) => seen.push(text), double: async (number) => 2 * (await far.ask('add', number, 1)) },
    { add: (a, b) => a + b },
  );
  near.tell('note', 'a');
  expect(await Promise.all([near.ask('double', 2), near.ask('note', 'b')])).toEqual([6, 2]);
  expect(seen).toEqual(['a', 'b']);
  // The second is the answer to `add`.
  expect(sent).toHaveLength(2);
});

test('an error crosses with its code and its fix, and fails no other call', async () => {
  const { near } = connect({
    refuse() {
      throw new GwError('PORT_IN_USE', 'The port is taken.', { fix: 'Free it.' });
    },
    reject: () => Promise.reject(new Error('later')),
    uncopyable: () => () => {},
    echo: (value) => value,
  });
  const calls = [['refuse'], ['reject'], ['uncopyable'], ['echo', () => {}], ['echo', 1]];
  expect(await Promise.allSettled(calls.map((call) => near.ask(...call)))).toMatchObject([
    { reason: { code: 'PORT_IN_USE', message: 'The port is taken.', fix: 'Free it.' } },
    { reason: { message: 'later' } },
    { reason: { message: expect.stringContaining('could not be cloned') } },
    { reason: { message: expect.stringContaining('could not be cloned') } },
    { value: 1 },
  ]);
});

test('once the other end is gone, calls fail, those that were waiting too', async () => {
  const { near } = connect({ hang: () => new Promise(() => {}), echo: (value) => value });
  const waiting = near.ask('hang');
  await near.ask('echo');
  near.close(new Error('it ended'));
  await expect(waiting).rejects.toThrow('it ended');
  await expect(near.ask('echo')).rejects.toThrow('it ended');
});

// A real terminal, by a tmux server of its own, for the tests, the bench and the pictures.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

export async function startTmux({ home, command, env = {}, columns = 80, rows = 24 }) {
  const options = { cwd: home, env: { ...process.env, HOME: home, LANG: 'C.UTF-8', ...env } };
  const tmux = async (...args) =>
    (await promisify(execFile)('tmux', ['-u', '-f', '/dev/null', '-S', join(home, 'tmux'), ...args], options)).stdout;
  await tmux('new-session', '-d', '-x', String(columns), '-y', String(rows), `exec ${command}`);
  return {
    tmux,
    screen: (...flags) => tmux('capture-pane', '-p', ...flags),
    press: (...keys) => tmux('send-keys', ...keys),
    type: (text) => tmux('send-keys', '-l', '--', text),
    stop: () => tmux('kill-server'),
  };
}

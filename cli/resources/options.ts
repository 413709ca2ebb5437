// The flags that the commands for objects and for their plugins share.
import { type Command, Option } from 'commander';
import { repeated, showSecretsOption } from '../options.ts';

/** For a command that changes an object. */
export function withPreviewOptions(command: Command): Command {
  return command
    .option('--dry-run', 'check and show the change, but do not make it')
    .addOption(curlOption().conflicts('dryRun'))
    .addOption(showSecretsOption());
}

export function curlOption(): Option {
  return new Option('--curl', 'print the call as a curl command, but do not make it');
}

export function setOption(): Option {
  return new Option(
    '--set <path=value>',
    'any field, such as timeout.read=5; JSON for a list or an object; repeatable',
  ).argParser(repeated(String));
}

export function unsetOption(): Option {
  return new Option('--unset <path>', 'remove a field; repeatable').argParser(repeated(String));
}

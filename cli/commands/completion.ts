import { Argument, type Command } from 'commander';
import { withExamples } from '../examples.ts';
import { withoutGlobalOptions } from '../options.ts';

/** Each asks `gw __complete`, so none goes stale. With no suggestions, the shell offers files. */
const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_gw() {
  local word current="\${COMP_WORDS[COMP_CWORD]}"
  local before=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
  if [[ $current == = ]]; then before+=(=); current=; fi
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$word"); done < <(gw __complete -- "\${before[@]}" "$current" 2>/dev/null)
}
complete -o default -F _gw gw
`,
  zsh: `#compdef gw
_gw() {
  local -a found
  found=(\${(f)"$(gw __complete -- "\${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _gw ]]; then _gw "$@"; else compdef _gw gw; fi
`,
  fish: `function __gw_complete
  set -l words (commandline -opc)
  set -l current (commandline -ct)
  set -l found (gw __complete -- $words[2..] "$current" 2>/dev/null)
  if test (count $found) -gt 0
    printf '%s\\n' $found
  else
    __fish_complete_path "$current"
  end
end
complete -c gw -f -a '(__gw_complete)'
`,
};

export function declare(command: Command): void {
  withoutGlobalOptions(
    withExamples(
      command,
      'source <(gw completion bash)    # in ~/.bashrc',
      'source <(gw completion zsh)     # in ~/.zshrc, after compinit',
      'gw completion fish > ~/.config/fish/completions/gw.fish',
    ),
  )
    .addArgument(new Argument('<shell>', 'your shell').choices(Object.keys(SCRIPTS)))
    .action((shell: string) => void process.stdout.write(SCRIPTS[shell] as string));
}

export function declareSuggestions(command: Command): void {
  command.argument('[words...]').action(async (words: string[]) => {
    const { suggest } = await import('../completion/suggest.ts');
    process.stdout.write((await suggest(command.parent as Command, words)).map((word) => `${word}\n`).join(''));
  });
}

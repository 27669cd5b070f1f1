// Each script sends the command line so far to `postern completion SHELL --answer`, and offers files where that has
// nothing. The line may hold a key, so it goes on stdin. No answer is ever evaluated.

const BASH = `# Add to ~/.bashrc: eval "$(postern completion bash)"
_postern() {
  local rest
  COMPREPLY=()
  while IFS= read -r rest; do
    COMPREPLY+=("$2$rest")
  done < <(printf %s "\${COMP_LINE:0:COMP_POINT}" | postern completion bash --answer 2>/dev/null)
  if [[ \${COMPREPLY[0]-} == *[.=] ]]; then compopt -o nospace 2>/dev/null; fi
  return 0
}
complete -o default -F _postern postern posternd
`;

const ZSH = `#compdef postern posternd
# Add to ~/.zshrc, after compinit: eval "$(postern completion zsh)"
_postern() {
  local word note
  local -a whole partial
  print -rn -- "\${words[1,CURRENT-1]} \${compstate[quote]}$PREFIX" | postern completion zsh --answer 2>/dev/null |
    while IFS=$'\\t' read -r word note; do
      word=\${\${word//\\\\/\\\\\\\\}//:/\\\\:}
      if [[ $word == *[.=] ]]; then partial+=("$word\${note:+:$note}"); else whole+=("$word\${note:+:$note}"); fi
    done
  if (( $#whole + $#partial )); then
    _describe postern whole -- partial -S ''
  else
    compset -P '*@='
    _files
  fi
}
if [[ $funcstack[1] == _postern ]]; then _postern "$@"; else compdef _postern postern posternd; fi
`;

const FISH = `# Add to ~/.config/fish/config.fish: postern completion fish | source
function __postern_complete
    set -l line (commandline --cut-at-cursor --current-process | string collect)
    set -l found (printf %s "$line" | postern completion fish --answer 2>/dev/null)
    if set -q found[1]
        printf '%s\\n' $found
    else
        set -l parts (commandline --cut-at-cursor --current-token | string match --regex '^((?:.*?@=)?)(.*)')
        __fish_complete_path "$parts[3]" | while read -l path
            printf '%s\\n' "$parts[2]$path"
        end
    end
end
complete --command postern --command posternd --no-files --arguments '(__postern_complete)'
`;

export const SCRIPTS = new Map(Object.entries({ bash: BASH, zsh: ZSH, fish: FISH }));

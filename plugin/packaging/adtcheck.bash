# Bash completion for adtcheck. Options, rules and kinds of incident come from the program itself.
# SPDX-License-Identifier: GPL-2.0-or-later

_adtcheck() {
    local words
    case $3 in
    --allow | --explain) words=$({ "$1" --list-rules && "$1" --list-incidents; } | cut -d ' ' -f 1) ;;
    --fail-on) words='violation outage fault gap' ;;
    *) [[ $2 == -* ]] && words=$("$1" --help | grep -oE -- '--[a-z][a-z-]+' | sort -u) ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$2")
}
complete -o default -F _adtcheck adtcheck

# Bash completion for adtdump. Commands, options and their values come from the program itself.
# SPDX-License-Identifier: GPL-2.0-or-later

# The values that Wireshark's dialog offers for an option: PROGRAM COMMAND OPTION.
_adtdump_values() {
    local dialog number
    dialog=$("$1" --extcap-interface "adt-${2/import/file}" --extcap-config 2>/dev/null)
    number=$(grep -F -- "{call=$3}" <<<"$dialog" | sed -n 's/^arg {number=\([0-9]*\)}.*/\1/p')
    sed -n "s/^value {arg=$number}{value=\([A-Za-z0-9_.:/-]*\)}.*/\1/p" <<<"$dialog"
}

_adtdump() {
    local words command=${COMP_WORDS[1]}
    if ((COMP_CWORD == 1)); then
        words="--help --version $("$1" --help | sed -n 's/^  \([a-z]\+\)  .*/\1/p')"
    elif [[ $2 == -* ]]; then
        words=$("$1" "$command" --help 2>/dev/null | grep -oE -- '--[a-z][a-z-]+' | sort -u)
    elif [[ $3 == -* ]]; then
        words=$(_adtdump_values "$1" "$command" "${3/#-i/--interface}")
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$2")
}
complete -o default -F _adtdump adtdump

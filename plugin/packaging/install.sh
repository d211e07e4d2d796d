#!/bin/sh
# install.sh BUILD install|uninstall [--user|--system]: puts what "cmake --install" would install
# into the folders that tshark names, and keeps a list from which to remove it again.
# SPDX-License-Identifier: GPL-2.0-or-later
set -eu

die() {
    echo "$*" >&2
    exit "${status:-1}"
}

build=$1 action=$2
shift 2
case $#${1:-} in
0) [ "$(id -u)" = 0 ] && scope=Global || scope=Personal ;;
1--system) scope=Global ;;
1--user) scope=Personal ;;
*) status=2 die "Usage: ./run $action [--user | --system]" ;;
esac
[ "$scope$(id -u)" != Personal0 ] || die "Wireshark loads no personal plugins for root: use --system."

unset WIRESHARK_PLUGIN_DIR WIRESHARK_EXTCAP_DIR
sudo= prefix=$HOME/.local
if [ $scope = Global ]; then
    prefix=/usr/local
    [ "$(id -u)" = 0 ] || sudo=sudo
    umask 022
fi
# A line for each folder that was made and each file that was put: "KIND PATH", where a file's kind
# is its checksum.
list=$prefix/share/wireshark-adt/installed

folder() {
    echo "$folders" | sed -n "s/^$1:[[:space:]]*//p"
}

checksum() {
    if [ -L "$1" ]; then echo link; else sha256sum <"$1" | cut -d ' ' -f 1; fi
}

note() {
    printf '%s %s\n' "$1" "$2" | $sudo tee -a "$list" >/dev/null
}

# Prints the folders that it made, outermost first.
make_folder() {
    [ -d "$1" ] || { make_folder "$(dirname "$1")" && $sudo mkdir "$1" && printf '%s\n' "$1"; }
}

note_folder() {
    made=$(make_folder "$1")
    [ -z "$made" ] || printf '%s\n' "$made" | while IFS= read -r path; do note folder "$path"; done
}

# Wireshark saves changes to a profile in its files, so a file that has changed is left alone.
remove_listed() {
    entries=$(tac "$list")
    $sudo rm "$list"
    printf '%s\n' "$entries" | while IFS=' ' read -r kind path; do
        if [ "$kind" = folder ]; then
            $sudo rmdir "$path" 2>/dev/null || true
        elif [ -L "$path" ] || [ -e "$path" ]; then
            if [ "$(checksum "$path")" = "$kind" ]; then
                $sudo rm "$path"
            elif [ "$action" = uninstall ]; then
                echo "Kept $path, which has changed since it was installed."
            fi
        fi
    done
}

put() {
    case $1 in
    */epan/*) target=$(folder "$scope Plugins")/epan/${1##*/} ;;
    */profiles/*) target=$(folder "$scope configuration")/profiles/${1#*/profiles/} ;;
    *) [ -L "$tree/$1" ] && target=$extcap/${1##*/} || target=$prefix/$1 ;;
    esac
    if [ -e "$target" ] && [ "${1#*/profiles/}" != "$1" ]; then
        echo "Kept your own $target."
        return
    fi
    note_folder "$(dirname "$target")"
    if [ -L "$tree/$1" ]; then
        $sudo ln -sfn "$prefix/bin/${1##*/}" "$target"
    else
        $sudo install -m "$(stat -c %a "$tree/$1")" "$tree/$1" "$target"
    fi
    note "$(checksum "$target")" "$target"
}

verify() {
    tshark -G plugins 2>/dev/null | grep -qF "$(folder "$scope Plugins")/epan/adt.so" ||
        die "Installed, but tshark does not load that adt.so. Either another copy comes first, or" \
            "Wireshark has changed since the build: see \"tshark -G plugins\"."
    echo "tshark loads the plugin."
    if [ -e "$tree/bin/adtdump" ]; then
        interfaces=$(tshark -D 2>/dev/null | grep ' adt-') ||
            die "Installed, but \"tshark -D\" lists no ADT interface. If it may not run dumpcap," \
                "join the group wireshark and log in again."
        printf 'tshark lists these interfaces:\n%s\n' "$interfaces"
    fi
    case :$PATH: in
    *:"$prefix/bin":*) ;;
    *) echo "The commands are in $prefix/bin, which is not on your PATH." ;;
    esac
}

if [ "$action" = uninstall ]; then
    [ -f "$list" ] || die "Nothing to remove: there is no $list. Was it installed with the other" \
        "of --user and --system?"
    remove_listed
    echo "Uninstalled."
    exit
fi

if dpkg-query -W -f '${db:Status-Status}' wireshark-adt 2>/dev/null | grep -qx installed; then
    die "The package wireshark-adt is installed, and Wireshark takes one copy only: remove it first."
fi
folders=$(tshark -G folders 2>/dev/null) || die "Cannot ask tshark for its folders: install it."
extcap=$(folder "$scope Extcap path")
if [ -z "$extcap" ]; then # Wireshark 4.0 names one of the two, and in other words
    [ $scope = Global ] && extcap=$(folder "Extcap path") ||
        extcap=$(folder "Personal configuration")/extcap
fi

tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
cmake --install "$build" --prefix "$tree" >/dev/null

[ ! -f "$list" ] || remove_listed
note_folder "$(dirname "$list")"
find "$tree" ! -type d -printf '%P\n' | while IFS= read -r file; do put "$file"; done
verify

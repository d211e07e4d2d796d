#!/bin/sh
# as-user.sh COMMAND...: Wireshark ignores personal plugins and its folder variables when it runs as
# root. So root takes another user ID that still reaches its files: in a user namespace where the
# system allows one, else with a capability.
# SPDX-License-Identifier: GPL-2.0-or-later

if [ "$(id -u)" != 0 ]; then
    exec "$@"
elif unshare --user --map-user=65534 --map-group=65534 true 2>/dev/null; then
    exec unshare --user --map-user=65534 --map-group=65534 "$@"
fi
exec setpriv --reuid=65534 --regid=65534 --clear-groups --securebits +no_setuid_fixup \
    --inh-caps=+dac_override --ambient-caps=+dac_override "$@"

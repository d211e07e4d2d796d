# SPDX-License-Identifier: GPL-2.0-or-later
add_executable(test-limits-adtdump limits.c)
target_link_libraries(test-limits-adtdump PRIVATE adt_rig dissect_kit)
add_dependencies(test-limits-adtdump adtdump)
adt_cap(adtdump 64 30 $<TARGET_FILE:test-limits-adtdump>)

adt_cap_again(adtdump-capture 64 10 /limit/links-share-a-drop /limit/hold-back /limit/note)
adt_cap_again(adtdump-output 64 10 /reader/stalls)
adt_cap_again(import-formats 64 10 /formats/channel-limits)
adt_cap_again(import-interleave 64 20 /interleave/late-file)
adt_cap_again(serial-bridge 64 20 /bridge/back-pressure-and-stalled-reader)
adt_cap_again(tcp-relay 192 20 /relay/back-pressure /relay/connection-limit)
adt_cap_again(tcp-tracker 256 10 /tracker/held-limits /tracker/connection-limit)

adt_add_test(adtdump-endings SOURCES endings.c LIBRARIES adt_rig)
add_dependencies(test-adtdump-endings adt adtdump)

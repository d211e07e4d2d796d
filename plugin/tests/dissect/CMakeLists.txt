# SPDX-License-Identifier: GPL-2.0-or-later
add_library(dissect_kit STATIC mutation.c net.c scenario.c)
target_link_libraries(dissect_kit PUBLIC adt_kit)

add_executable(make-capture make_capture.c)
target_link_libraries(make-capture PRIVATE dissect_kit)

adt_add_test(dissect-stream SOURCES stream.c LIBRARIES adt_stream)
foreach(name iadt names passes reconnect records robustness scenarios survival)
  adt_add_test(dissect-${name} SOURCES ${name}.c LIBRARIES dissect_kit adt_analysis)
  add_dependencies(test-dissect-${name} adt)
endforeach()

add_dependencies(test-dissect-passes adtcheck)
add_dependencies(test-dissect-reconnect adtcheck adtdump)

add_library(no-memory MODULE no_memory.c)
target_compile_definitions(no-memory PRIVATE _GNU_SOURCE)
add_dependencies(test-dissect-survival adtcheck no-memory)
target_compile_definitions(test-dissect-survival PRIVATE PLUGIN="$<TARGET_FILE:adt>"
                           NO_MEMORY="$<TARGET_FILE:no-memory>")

add_custom_target(update-field-reference test-dissect-names --update-reference
                  COMMENT "Writing doc/fields.md")
add_custom_target(update-released-names test-dissect-names --release
                  COMMENT "Adding today's names to released-names.txt")

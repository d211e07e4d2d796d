# SPDX-License-Identifier: GPL-2.0-or-later

# adt_add_test(NAME SOURCES ... [LIBRARIES ...]): one g_test program, one CTest test.
function(adt_add_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(test-${name} ${ARG_SOURCES})
  target_link_libraries(test-${name} PRIVATE adt_kit ${ARG_LIBRARIES})
  add_test(NAME ${name} COMMAND test-${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900)
endfunction()

# adt_add_benchmark(NAME SOURCES ... [LIBRARIES ...]): the program bench/NAME, for ./run bench.
function(adt_add_benchmark name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(bench-${name} ${ARG_SOURCES})
  target_link_libraries(bench-${name} PRIVATE adt_figure ${ARG_LIBRARIES})
  set_target_properties(bench-${name} PROPERTIES OUTPUT_NAME ${name}
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bench")
endfunction()

add_subdirectory(kit)
add_subdirectory(wire)
add_subdirectory(analysis)
add_subdirectory(dissect)
add_subdirectory(fuzz)
add_subdirectory(scsi)
add_subdirectory(views)
add_subdirectory(check)
add_subdirectory(limits)
add_subdirectory(install)
add_subdirectory(bench)

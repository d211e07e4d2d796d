# SPDX-License-Identifier: GPL-2.0-or-later
add_library(fuzz_kit STATIC fuzz.c)
target_link_libraries(fuzz_kit PUBLIC dissect_kit)
add_library(fuzz_entry OBJECT libfuzzer.c)
target_link_libraries(fuzz_entry PUBLIC fuzz_kit)
if(ADT_FUZZ)
  add_custom_target(fuzzers)
endif()

# adt_add_fuzzer(NAME SOURCES ... LIBRARIES ...): a set of targets. It makes the test fuzz-NAME, and
# with ADT_FUZZ the program fuzz-NAME.
function(adt_add_fuzzer name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_library(fuzz_${name} OBJECT ${ARG_SOURCES})
  target_link_libraries(fuzz_${name} PUBLIC fuzz_kit ${ARG_LIBRARIES})

  adt_add_test(fuzz-${name} SOURCES "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/replay.c"
               LIBRARIES fuzz_${name})
  target_compile_definitions(test-fuzz-${name} PRIVATE
                             FINDINGS="${CMAKE_CURRENT_SOURCE_DIR}/findings")
  if(ADT_FUZZ)
    add_executable(fuzz-${name})
    target_link_libraries(fuzz-${name} PRIVATE fuzz_entry fuzz_${name})
    target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
    set_target_properties(fuzz-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
    add_dependencies(fuzzers fuzz-${name})
  endif()
endfunction()

# Only the product's coverage steers the fuzzer.
if(ADT_FUZZ)
  foreach(library adt_wire adt_analysis adt_incarnation adt_stream adt_tcp adt_import)
    target_compile_options(${library} PRIVATE -fsanitize=fuzzer-no-link)
  endforeach()
endif()

adt_add_fuzzer(plugin SOURCES analysis.c deframer.c record.c stream.c targets.c
               LIBRARIES adt_analysis adt_sim adt_stream)

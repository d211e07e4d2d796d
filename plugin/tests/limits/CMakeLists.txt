# SPDX-License-Identifier: GPL-2.0-or-later

# adt_cap(NAME MIB SECONDS COMMAND...): a test in which no process may have more data in memory, or
# take more processor time. AddressSanitizer reserves terabytes, so with it only time is capped.
# Threads' stacks count as data, so their size is fixed too.
function(adt_cap name mib seconds)
  math(EXPR bytes "${mib} << 20")
  if(ADT_SANITIZE)
    set(bytes unlimited)
    math(EXPR seconds "${seconds} * 10")
  endif()
  add_test(NAME limits-${name} COMMAND prlimit --data=${bytes} --stack=8388608 --cpu=${seconds}
           ${ARGN})
  # A path that names no test passes, with an empty plan.
  set_tests_properties(limits-${name} PROPERTIES TIMEOUT 900 FAIL_REGULAR_EXPRESSION "1\\.\\.0")
endfunction()

# adt_cap_again(TEST MIB SECONDS PATH...): runs parts of another test once more, under caps.
function(adt_cap_again test mib seconds)
  foreach(path IN LISTS ARGN)
    get_filename_component(last "${path}" NAME)
    adt_cap(${test}-${last} ${mib} ${seconds} $<TARGET_FILE:test-${test}> -p ${path})
  endforeach()
endfunction()

add_executable(test-limits-plugin limits.c)
target_link_libraries(test-limits-plugin PRIVATE adt_script adt_stream dissect_kit)
add_dependencies(test-limits-plugin adt)
adt_cap(plugin 768 10 $<TARGET_FILE:test-limits-plugin>)

adt_cap_again(dissect-stream 64 10 /stream/endless-frame /stream/largest-frame /stream/hole-limit)
adt_cap_again(scsi-reassembly 384 20 /reassembly/default-limit /reassembly/total
              /reassembly/early-pieces)
adt_cap_again(scsi-decode 384 20 /decode/huge-list)
adt_cap_again(check 384 20 /check/junit-limits)
adt_cap_again(views-flow 384 20 /flow/many-links)

# Captures of a released version of the format never change.
add_test(NAME frozen-captures COMMAND sha256sum --check --strict --quiet version-1.sha256
         WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/test-captures")

# SPDX-License-Identifier: GPL-2.0-or-later
add_subdirectory(wire)
add_subdirectory(tcp)
add_subdirectory(analysis)
add_subdirectory(dissect)
add_subdirectory(scsi)
add_subdirectory(views)
add_subdirectory(check)

# The scripts in stage/with-plugin run the real programs with the built plugin and adtdump.
if(ADT_SANITIZE)
  execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libasan.so
                  OUTPUT_VARIABLE ADT_PRELOAD OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
file(MAKE_DIRECTORY "${ADT_STAGE_EXTCAP}")
foreach(program tshark wireshark sharkd)
  configure_file(with-plugin.sh.in "${ADT_STAGE}/with-plugin/${program}" @ONLY)
endforeach()

# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_scsi_rig STATIC rig.c)
target_link_libraries(adt_scsi_rig PUBLIC adt_kit)

adt_add_test(scsi-decode SOURCES decode.c samples.c LIBRARIES adt_scsi_rig)
foreach(name keys oracle reassembly vhf)
  adt_add_test(scsi-${name} SOURCES ${name}.c LIBRARIES adt_scsi_rig)
endforeach()
add_dependencies(test-scsi-keys adtcheck)
if(ADT_BUILD_ADTDUMP)
  add_dependencies(test-scsi-keys adtdump)
  target_compile_definitions(test-scsi-keys PRIVATE HAS_ADTDUMP)
endif()

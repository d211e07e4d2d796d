# SPDX-License-Identifier: GPL-2.0-or-later
add_subdirectory(sim)
if(ADT_BUILD_ADTDUMP)
  add_subdirectory(core)
  add_subdirectory(serial)
  add_subdirectory(tcp)
  add_subdirectory(import)
  add_subdirectory(bench)
endif()

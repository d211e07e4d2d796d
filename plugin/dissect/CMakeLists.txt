# SPDX-License-Identifier: GPL-2.0-or-later
# The plugin. plugin/scsi and plugin/views add their sources to this target.
add_library(adt MODULE plugin.c)
target_link_libraries(adt PRIVATE adt_analysis PkgConfig::WIRESHARK)
set_target_properties(adt PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${ADT_STAGE_PLUGIN}")
adt_strict(adt)

# SPDX-License-Identifier: GPL-2.0-or-later
# The plugin. plugin/scsi and plugin/views add their sources to this target.
add_library(adt MODULE connection.c conversation.c discovery.c event.c facts.c fields.c findings.c
            frame.c iadt.c intake.c item.c link_service.c plugin.c record.c report.c segment.c
            side.c sketch.c store.c transport.c)
target_link_libraries(adt PRIVATE adt_analysis adt_incarnation adt_stream PkgConfig::WIRESHARK)
set_target_properties(adt PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${ADT_STAGE_PLUGIN}")
adt_strict(adt)
# Calls into Wireshark are bound as the plugin loads. That is quicker, and a missing function then
# fails the loading, where it would otherwise end Wireshark at its first call.
target_compile_options(adt PRIVATE -fno-plt)
# The assertions in Wireshark's inline functions would abort it. Each series heeds one of these.
target_compile_definitions(adt PRIVATE NDEBUG WS_DISABLE_ASSERT)

# TCP reassembly needs no Wireshark, so that it can be tested and fuzzed alone.
add_library(adt_stream STATIC stream.c)
target_link_libraries(adt_stream PUBLIC adt_wire PkgConfig::GLIB)
adt_strict(adt_stream)

# A frame passes through many small functions in many files, and optimising them as one saves 3 % of
# tshark's time. The plugin compiles its own copy of the libraries for that, so that no test's link
# has to do the same.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU" AND ADT_LTO AND NOT ADT_SANITIZE)
  foreach(library adt_wire adt_analysis adt_incarnation adt_stream)
    get_target_property(folder ${library} SOURCE_DIR)
    get_target_property(sources ${library} SOURCES)
    list(TRANSFORM sources PREPEND "${folder}/")
    target_sources(adt PRIVATE ${sources})
  endforeach()
  target_compile_options(adt PRIVATE -flto)
  target_link_options(adt PRIVATE -flto=auto)
endif()

# SPDX-License-Identifier: GPL-2.0-or-later
# What is installed, and the Debian package.

set(programs adtcheck)
if(ADT_BUILD_ADTDUMP)
  list(APPEND programs adtdump)
endif()

# All that is installed, without the tests.
add_custom_target(products ALL)
add_dependencies(products adt ${programs})

# Wireshark's folders, relative to its prefix. Only tshark knows the extcap folder for certain.
pkg_get_variable(wireshark_plugins wireshark plugindir)
if(WIRESHARK_SERIES VERSION_LESS 4.6)
  set(wireshark_extcap "${WIRESHARK_LIBDIR}/wireshark/extcap")
else()
  set(wireshark_extcap "${WIRESHARK_PREFIX}/libexec/wireshark/extcap")
endif()
execute_process(COMMAND ${CMAKE_COMMAND} -E env --unset=WIRESHARK_EXTCAP_DIR
                        "${WIRESHARK_PREFIX}/bin/tshark" -G folders
                OUTPUT_VARIABLE folders ERROR_QUIET)
if(folders MATCHES "\n(Global )?Extcap path:[ \t]*([^\n]+)")
  set(wireshark_extcap "${CMAKE_MATCH_2}")
endif()
file(RELATIVE_PATH plugin_folder "${WIRESHARK_PREFIX}" "${wireshark_plugins}")
file(RELATIVE_PATH extcap_folder "${WIRESHARK_PREFIX}" "${wireshark_extcap}")
set(ADT_INSTALL_PLUGINDIR "${plugin_folder}/epan" CACHE STRING "For adt.so, under the prefix")
set(ADT_INSTALL_EXTCAPDIR "${extcap_folder}" CACHE STRING "For the link to adtdump, under the prefix")

# Wireshark looks under its own prefix only, so that is the default.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
  set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE "${WIRESHARK_PREFIX}")
endif()
set(CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

install(TARGETS adt LIBRARY DESTINATION "${ADT_INSTALL_PLUGINDIR}")
install(TARGETS ${programs} RUNTIME DESTINATION "${CMAKE_INSTALL_BINDIR}")
install(DIRECTORY ../profile/ DESTINATION "${CMAKE_INSTALL_DATADIR}/wireshark/profiles/ADT")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/doc" DESTINATION "${CMAKE_INSTALL_DOCDIR}"
        PATTERN "*.1" EXCLUDE)
install(FILES "${PROJECT_SOURCE_DIR}/README.md" copyright DESTINATION "${CMAKE_INSTALL_DOCDIR}")

foreach(program IN LISTS programs)
  set(page "${PROJECT_SOURCE_DIR}/doc/${program}.1")
  add_custom_command(OUTPUT ${program}.1.gz DEPENDS "${page}"
                     COMMAND gzip -9nc "${page}" > ${program}.1.gz VERBATIM)
  target_sources(products PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/${program}.1.gz")
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${program}.1.gz"
          DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
  install(FILES ${program}.bash RENAME ${program}
          DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions")
endforeach()

# A relative link, so that it holds under any prefix and DESTDIR.
if(ADT_BUILD_ADTDUMP)
  get_filename_component(link_folder "${ADT_INSTALL_EXTCAPDIR}" ABSOLUTE
                         BASE_DIR "${CMAKE_INSTALL_PREFIX}")
  get_filename_component(program_folder "${CMAKE_INSTALL_BINDIR}" ABSOLUTE
                         BASE_DIR "${CMAKE_INSTALL_PREFIX}")
  file(RELATIVE_PATH to_adtdump "${link_folder}" "${program_folder}/adtdump")
  file(CREATE_LINK "${to_adtdump}" "${CMAKE_CURRENT_BINARY_DIR}/adtdump" SYMBOLIC)
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/adtdump" DESTINATION "${ADT_INSTALL_EXTCAPDIR}")
endif()

# A plugin loads only in the series that it was built for.
string(REGEX MATCH "^([0-9]+)\\.([0-9]+)" series "${WIRESHARK_SERIES}")
math(EXPR next_minor "${CMAKE_MATCH_2} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "tshark (>= ${series}), tshark (<< ${CMAKE_MATCH_1}.${next_minor}~)")
set(CPACK_DEBIAN_PACKAGE_RELEASE "1+ws${series}")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS wireshark)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ${PROJECT_NAME} project")
set(CPACK_PACKAGE_DESCRIPTION "ADT links a tape library to its drives, over RS-422 or TCP. This package lets
Wireshark and tshark capture and decode such links, and says which port broke
which rule. adtcheck gives the same verdict to automated tests.")
set(CPACK_PACKAGING_INSTALL_PREFIX "${WIRESHARK_PREFIX}")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)

# SPDX-License-Identifier: GPL-2.0-or-later
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(SERIALPORT REQUIRED IMPORTED_TARGET libserialport)
find_package(Threads REQUIRED)

# All of adtdump but main(), so that tests, fuzzers and benchmarks can link it.
add_library(adt_dump STATIC
  capture.c command.c dialog.c extcap.c feed.c item.c matcher.c options.c order.c output.c
  recorder.c report.c session.c signals.c timer.c toolbar.c writer.c
  source/sources.c
  source/serial.c source/bridge.c source/demo.c
  serial/devices.c serial/follower.c serial/marks.c serial/port.c serial/steering.c serial/tap.c
  serial/tty.c

)
target_include_directories(adt_dump PUBLIC .)
target_link_libraries(adt_dump PUBLIC adt_wire PkgConfig::GIO PkgConfig::PCAP PkgConfig::SERIALPORT
                      Threads::Threads)
target_link_libraries(adt_dump PRIVATE adt_sim)
adt_strict(adt_dump)

add_subdirectory(import)
add_subdirectory(source/tcp)

add_executable(adtdump main.c)
target_link_libraries(adtdump PRIVATE adt_dump)
set_target_properties(adtdump PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${ADT_STAGE_EXTCAP}")
adt_strict(adtdump)

# SPDX-License-Identifier: GPL-2.0-or-later
adt_add_fuzzer(extcap SOURCES import.c import_seeds.c listing.c redactor.c targets.c tcp.c
               LIBRARIES adt_dump adt_sim adt_tcp_kit import_link)
target_include_directories(fuzz_extcap PRIVATE ..)

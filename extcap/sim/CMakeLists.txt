# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_sim STATIC breach.c breach_methods.c bug.c config.c device.c exchange.c frame.c
            line.c login.c port.c scsi.c service.c sim.c story.c tap.c window.c workload.c)
target_include_directories(adt_sim PUBLIC ..)
target_link_libraries(adt_sim PUBLIC adt_wire PkgConfig::GLIB)
adt_strict(adt_sim)

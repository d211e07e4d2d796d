/* Makes a link of the capture out of each TCP connection in captured packets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/source.h"
#include "source/tcp/tracker.h"

#define CONNECTIONS_PORT_OPTION                                                                    \
    {                                                                                              \
        .name = "port", .argument = "PORT[,PORT]", .label = "TCP ports",                           \
        .help = "Connections with one of these ports are recorded.", .preset = "4169"              \
    }

/* The uint16_t numbers of that option; NULL if it is not well formed. */
GArray *connections_ports(const adt_options_t *options, GError **error);

/* The ports must outlast the tracker. */
tracker_t *connections_track(const GArray *ports, adt_capture_t *capture);

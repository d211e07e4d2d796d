/* Captures of LOG SENSE exchanges, over iADT or iSCSI, that differ in nothing but the transport.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdint.h>

typedef enum {
    TRAFFIC_IADT,  /* Command, Data and Response, and the ACK of each: six packets */
    TRAFFIC_ISCSI, /* SCSI Command, Data-In and SCSI Response: three packets */
} traffic_kind_t;

/* Writes that many packets of exchanges, on the links in turn, after what it takes to open the
 * links. Returns the path of the file. */
const char *traffic_write(traffic_kind_t kind, uint32_t packets, uint32_t links);

/* The "adt" tap: one adt_tap_t for each frame, run of stray bytes and line event.
 *
 * A retap gives the same values as the first pass, except that the forward links are filled in.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_DISSECT_TAP_H
#define ADT_DISSECT_TAP_H

#include "dissect/compat.h"

#include "analysis/facts.h"
#include "wire/record.h"

#define ADT_TAP_NAME "adt"

/* Everything here lasts as long as the packet's pool. Frames are named by packet number. */
typedef struct {
    adt_record_kind_t kind;
    uint32_t link; /* as adt.link */
    bool tcp;
    bool untimed;  /* the packet's time is made up */
    adt_end_t end; /* on TCP: which end sent it, even while its role is unknown */

    /* On a serial link these are the strings "Automation", "Drive" or "Unknown", and no ports. */
    address source;
    address destination;
    uint16_t source_port;
    uint16_t destination_port;

    uint32_t length; /* of header, payload and checksum, or of the stray bytes */
    uint16_t damage; /* adt_damage_t flags; the header of a damaged frame may be wrong */
    bool has_header; /* the next three are set */
    adt_header_t header;
    adt_iu_t iu;
    bool has_nak;
    adt_nak_t nak;

    /* Forward links: 0 while the capture has not been read that far. */
    uint32_t ack_in;
    uint32_t response_in;

    /* What opened the exchange, if the capture holds it; else request_name is NULL. The name is a
     * constant: the command's for a SCSI command, the function's for task management, else the
     * IU's. */
    adt_iu_t request_iu;
    const char *request_name;

    const char *summary; /* this frame's part of the Info column */

    /* The sender, pairing, exchange, recovery and findings. Last, because it is large. */
    adt_facts_t facts;
} adt_tap_t;

/* What a conversation filter needs. An index that the packet lacks is ADT_NO_INDEX. */
typedef struct {
    uint32_t link;
    uint32_t exchange;
    uint32_t recovery;
} adt_indexes_t;

/* The first link, exchange and recovery in a packet that has been dissected before. */
adt_indexes_t adt_packet_indexes(uint32_t packet);

#endif

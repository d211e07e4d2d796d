/* The operating parameters (4.2), and each port's acknowledgement time-out period (4.11).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

typedef struct adt_link_parameters {
    bool known;
    adt_login_t values;       /* all 0 unless known; revision 0.0 until a login completes */
    bool agreed;              /* by a login in the capture; use adt_parameters_are_sure() */
    uint32_t holes;           /* the tap's count of them at that login */
    int64_t byte_time;        /* on a serial line with real times; otherwise 0 */
    int64_t timeout[2];       /* by side; 0 if unknown */
    int64_t least_timeout[2]; /* the shortest that a Time-out IU has named; 0 if none */
    uint32_t timeout_at[2];   /* the position from which a Time-out IU has set it; 0 if none has */
    bool timeout_unsure[2];   /* a Time-out IU may have been missed, or changed by noise */
} adt_link_parameters_t;

void adt_parameters_agree(adt_link_t *link, const adt_login_t *login);
void adt_parameters_take_defaults(adt_link_t *link);

/* They may be about to change. */
void adt_parameters_doubt(adt_link_t *link);

/* They have changed, and so has the port's time-out period, and the capture does not show how. */
void adt_parameters_forget(adt_link_t *link, const adt_port_t *port);

/* A Time-out IU is sent, and is acknowledged by `receiver`. */
void adt_parameters_timeout_sent(adt_link_t *link, adt_frame_t *frame);
void adt_parameters_timeout_taken(adt_link_t *link, const adt_port_t *receiver,
                                  const adt_sent_t *sent);

/* The port has acknowledged a frame that the capture does not show. */
void adt_parameters_timeout_missed(adt_link_t *link, const adt_port_t *receiver);

/* The least time that a frame takes on the line; 0 if that is not known. */
static inline int64_t
adt_frame_time(const adt_link_t *link, size_t payload_size)
{
    return link->parameters->byte_time * (int64_t)(payload_size + ADT_MIN_FRAME + 2);
}

/* Whether the capture holds the login that set them, and no other can have gone by unseen. */
bool adt_parameters_are_sure(const adt_link_t *link);

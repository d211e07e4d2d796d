/* Which frame an acknowledgement is for (7.5.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_ANALYSIS_FOLLOW_FIT_H
#define ADT_ANALYSIS_FOLLOW_FIT_H

#include "analysis/follow/link.h"

/* From worst to best. */
typedef enum {
    ADT_FIT_NONE,
    ADT_FIT_DAMAGED,  /* the frame could be anything */
    ADT_FIT_GIVEN_UP, /* it fits, but its sender no longer waits */
    ADT_FIT_BY_ORDER, /* a NAK that does not rule the frame out */
    ADT_FIT_EXACT,
} adt_fit_t;

adt_ack_t adt_ack_decode(const adt_link_t *link, const adt_frame_t *frame);
adt_fit_t adt_fit(const adt_link_t *link, const adt_sent_t *sent, const adt_ack_t *ack);

/* The oldest of the port's waiting frames that fit best; NULL if none does. */
const adt_sent_t *adt_best_fit(const adt_link_t *link, const adt_port_t *port,
                               const adt_ack_t *ack);

#endif

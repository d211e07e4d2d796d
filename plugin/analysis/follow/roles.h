/* Which port is which device.
 *
 * A serial tap labels its wires, and may have them the wrong way round. On TCP there are no labels.
 * Either way the frames have the last word: many IUs come from one kind of device only, and
 * X_ORIGIN says who began an exchange.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

typedef struct adt_roles {
    adt_role_t first_side;   /* the role of ports[0] */
    uint8_t confidence;      /* frames that bore it out, up to two */
    uint32_t holes;          /* the tap's count of them at the latest such frame */
    uint8_t contrary_logins; /* logins since then that went against it */
    bool contested;          /* the last other frame with a say went against it */
    bool typed;              /* a Fast Access IU bore it out, so it rests on more than X_ORIGIN */
    bool in_question;        /* it rests on X_ORIGIN alone, and some port gets that wrong */
    bool was_swapped;
} adt_roles_t;

static inline adt_role_t
adt_role_of(const adt_link_t *link, const adt_port_t *port)
{
    return port->side == 0 ? link->roles->first_side : adt_role_peer(link->roles->first_side);
}

/* The sender, going by the frame alone; unknown if it does not say, or contradicts itself. */
adt_role_t adt_role_shown(const adt_link_t *link, const adt_frame_t *frame);

/* Until the frames say otherwise, the first side is the automation device. */
void adt_roles_presume(adt_link_t *link);

/* The wires may have changed places. */
void adt_roles_doubt(adt_link_t *link);

void adt_roles_sent(adt_link_t *link, adt_frame_t *frame);

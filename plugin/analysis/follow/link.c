/* Where a link stands in the capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/link.h"

void
adt_link_advance(adt_link_t *link, const adt_sighting_t *sighting, adt_facts_t *facts)
{
    /* A damaged file can hold any time. Keep differences between times from overflowing. */
    const int64_t time = sighting->time < 0 || sighting->time > INT64_MAX / 2 ? 0 : sighting->time;

    adt_facts_clear(facts);
    link->facts = facts;
    link->now = (adt_mark_t){sighting->id, link->now.position + 1, time};
    link->timed = !sighting->untimed;
    link->tap_baud = sighting->baud;
}

void
adt_link_share_moment(adt_link_t *link, const adt_link_t *other)
{
    link->facts = other->facts;
    link->now.time = other->now.time;
}

/* Where a link stands in the capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/link.h"

void
adt_link_advance(adt_link_t *link, const adt_sighting_t *sighting, adt_facts_t *facts)
{
    adt_facts_clear(facts);
    link->facts = facts;
    link->now = (adt_mark_t){sighting->id, link->now.position + 1, adt_sane_time(sighting->time)};
    link->recent[link->now.position % ADT_QUEUE] = link->now;
    link->timed = !sighting->untimed;
    link->tap_baud = sighting->baud;
    link->variant = sighting->variant;
}

int64_t
adt_time_of(const adt_link_t *link, uint32_t id)
{
    const adt_mark_t *found = &link->now;

    for (const adt_mark_t *mark = link->recent; mark < link->recent + ADT_QUEUE; mark++) {
        found = mark->id >= id && mark->id < found->id ? mark : found;
    }
    return found->time;
}

void
adt_link_share_moment(adt_link_t *link, const adt_link_t *other)
{
    link->facts = other->facts;
    link->now.time = other->now.time;
}

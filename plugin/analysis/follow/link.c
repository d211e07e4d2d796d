/* Where a link stands in the capture, and the observations that await the rules.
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

adt_observation_t *
adt_observe(adt_link_t *link, adt_observed_t what, const adt_port_t *port)
{
    adt_common_t *common = link->common;

    if (common->observation_count < sizeof common->observations / sizeof common->observations[0]) {
        common->observation_count++;
    }
    adt_observation_t *seen = &common->observations[common->observation_count - 1];

    *seen = (adt_observation_t){.what = what, .link = link, .port = port};
    return seen;
}

const adt_observation_t *
adt_take_observations(adt_link_t *link, size_t *count)
{
    *count = link->common->observation_count;
    link->common->observation_count = 0;
    return link->common->observations;
}

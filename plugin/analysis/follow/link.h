/* One link, and the way in which its state is shared.
 *
 * Each piece of state is described in the header of the one file that may write it. The link points
 * to every piece as const, so any file can read it, and only the owner's own() casts that away.
 * Whatever changes state takes the link without const, which a rule never has.
 *
 * A tap is not the receiver, so the state is what the frames suggest, and the next frame overrules
 * it. Order is dependable along one wire, but not between the two.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/analysis.h"
#include "analysis/follow/observation.h"

/* How far a tap may misplace one wire against the other, with a margin, unless its records say
 * more. adt_skew() has that. */
#define ADT_SKEW (30 * ADT_NS_PER_MS)

/* No port has a shorter time-out period of its own (4.11.1). */
#define ADT_LEAST_TIMEOUT (100 * ADT_NS_PER_MS)

enum {
    ADT_NUMBERS = 8, /* frame numbers */
    ADT_EXCHANGE_IDS = 8,
    ADT_LARGEST_OFFSET = 3,
    ADT_QUEUE = 32, /* frames that await an acknowledgement, and the other way round */
    ADT_CONNECTION_LISTS = 1021,
};

struct adt_port {
    const adt_port_t *peer;
    uint8_t side; /* its index in the link; which device that is can change */
    const struct adt_negotiation *negotiation; /* login.h */
    const struct adt_numbering *numbering;
    const struct adt_pairing *pairing;
    const struct adt_recovery *recovery;
    const struct adt_states *states;
};

/* What the links of one capture have in common. */
typedef struct {
    uint32_t exchange_count;                     /* written by exchange.c */
    uint32_t recovery_count;                     /* by recovery.c */
    adt_link_t *connected[ADT_CONNECTION_LISTS]; /* by connection.c */

    /* By the functions below. A step makes a few, and at most one for each entry of two queues. */
    adt_observation_t observations[3 * ADT_QUEUE];
    size_t observation_count;
} adt_common_t;

struct adt_link {
    adt_common_t *common;
    const adt_revision_t *revision;
    uint32_t index;
    bool tcp;

    adt_port_t ports[2];
    const struct adt_connection *connection;
    const struct adt_dialect *dialect;
    const struct adt_exchanges *exchanges;
    const struct adt_link_parameters *parameters;
    const struct adt_roles *roles;
    const struct adt_tap_state *tap;
    const struct adt_tasks *tasks;
    const struct adt_wires *wires; /* infer.h */
    struct adt_evidence *evidence; /* the rules' own, which nothing here can look into */

    /* What is being looked at, written by link.c. */
    adt_mark_t now;
    adt_mark_t recent[ADT_QUEUE]; /* a ring of that and those before it */
    bool timed;
    uint32_t tap_baud;
    uint8_t variant; /* of a redacted frame */
    adt_facts_t *facts;

    uint32_t violation_at; /* the position of the latest, or 0; written by analysis.c */
};

/* Each gives the one file that writes a piece of state its own(). */
#define ADT_OWNS(type, member)                                                                     \
    static type *own(adt_link_t *link)                                                             \
    {                                                                                              \
        return (type *)link->member;                                                               \
    }
#define ADT_OWNS_PER_PORT(type, member)                                                            \
    static type *own(adt_link_t *link, const adt_port_t *port)                                     \
    {                                                                                              \
        return (type *)link->ports[port->side].member;                                             \
    }

/* A damaged file can hold any time. This keeps differences between times from overflowing. */
static inline int64_t
adt_sane_time(int64_t time)
{
    return time < 0 || time > INT64_MAX / 2 ? 0 : time;
}

/* Moves on to the next frame or event, and blanks its facts. */
void adt_link_advance(adt_link_t *link, const adt_sighting_t *sighting, adt_facts_t *facts);

/* The time of one of the link's recent frames. An older one gets the earliest that is known. */
int64_t adt_time_of(const adt_link_t *link, uint32_t id);

/* Lets what is being looked at on another link take effect on this one too. */
void adt_link_share_moment(adt_link_t *link, const adt_link_t *other);

/* Tells the rules of something, once the current step is over. The arguments after the link are
 * what was seen, and then any details by name. */
#define ADT_OBSERVE(on, ...)                                                                       \
    (*adt_next_observation(on) = (adt_observation_t){.link = (on), .what = __VA_ARGS__})

static inline adt_observation_t *
adt_next_observation(adt_link_t *link)
{
    adt_common_t *common = link->common;

    if (common->observation_count < sizeof common->observations / sizeof common->observations[0]) {
        common->observation_count++;
    }
    return &common->observations[common->observation_count - 1];
}

/* Hands over the observations made so far, which last until the next is made. Returns how many. */
static inline size_t
adt_take_observations(adt_link_t *link)
{
    const size_t count = link->common->observation_count;

    link->common->observation_count = 0;
    return count;
}

/* The time from a mark to now; ADT_NO_TIME, which is less than any other, if it is not known. */
static inline int64_t
adt_since(const adt_link_t *link, const adt_mark_t *mark)
{
    return link->timed && mark->position != 0 ? link->now.time - mark->time : ADT_NO_TIME;
}

/* Whether so many frames have gone by since a position, or that is 0, which means never. */
static inline bool
adt_is_past(const adt_link_t *link, uint32_t position, uint32_t frames)
{
    return position == 0 || link->now.position - position >= frames;
}

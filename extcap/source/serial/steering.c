/* Reads from a link's good frames when its ports will change their rate.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/steering.h"

/* A port that gives up speaks at 9600 at once, and its frame may have reached us 16 ms late. */
#define HEAD_START (20 * ADT_NS_PER_MS)

/* On a wire that carries both directions, the next frame of a login comes within this. No port
 * speaks that soon after a login (4.3.4.2.1). */
#define NEXT_STEP (50 * ADT_NS_PER_MS)

static const adt_retune_t no_change;

void
adt_steering_forget(adt_steering_t *steering)
{
    for (size_t i = 0; i < G_N_ELEMENTS(steering->ports); i++) {
        steering->ports[i] = (adt_steered_port_t){.heard = steering->ports[i].heard};
    }
    steering->agreed = (adt_login_t){0};
    steering->expected = 0;
}

static adt_retune_t
to_default(adt_steering_t *steering, adt_rate_cause_t cause)
{
    adt_steering_forget(steering);
    return (adt_retune_t){ADT_DEFAULT_BAUD, cause};
}

static adt_retune_t
agree(adt_steering_t *steering, adt_login_t login)
{
    adt_steering_forget(steering);
    steering->agreed = login;
    return login.baud >= ADT_DEFAULT_BAUD ? (adt_retune_t){login.baud, ADT_RATE_LOGIN} : no_change;
}

static void
await_ack(adt_steering_t *steering, const adt_seen_t *seen, uint32_t baud, adt_rate_cause_t cause)
{
    adt_steered_port_t *port = &steering->ports[seen->sender];
    const adt_login_t *agreed = &steering->agreed;

    if (baud != ADT_DEFAULT_BAUD) {
        port->cause = cause;
        port->changes_at =
            seen->time - HEAD_START +
            adt_ack_timeout(baud,
                            MAX(agreed->max_payload_size, steering->revision->default_payload),
                            MAX(agreed->max_ack_offset, 1));
    }
}

/* Whether its frames cannot be paired with those of another wire. */
static bool
is_alone(const adt_steering_t *steering, adt_role_t sender)
{
    return !steering->ports[adt_role_peer(sender)].heard || steering->mixed == sender;
}

/* A port that accepts its own terms sends nothing more at this rate. But if the wire carries both
 * directions, it was the peer that accepted them. */
static void
agree_unless_more_comes(adt_steering_t *steering, const adt_seen_t *seen)
{
    adt_steered_port_t *port = &steering->ports[seen->sender];

    port->cause = ADT_RATE_LOGIN;
    port->changes_at = seen->time + NEXT_STEP;
    steering->expected = port->offer.baud >= ADT_DEFAULT_BAUD ? port->offer.baud : 0;
}

static bool
same_terms(const adt_login_t *a, const adt_login_t *b)
{
    return a->baud == b->baud && a->max_payload_size == b->max_payload_size &&
           a->max_ack_offset == b->max_ack_offset && a->major == b->major && a->minor == b->minor;
}

static void
see_login(adt_steering_t *steering, const adt_seen_t *seen, uint32_t baud)
{
    adt_steered_port_t *port = &steering->ports[seen->sender];
    adt_steered_port_t *peer = &steering->ports[adt_role_peer(seen->sender)];
    const bool alone = is_alone(steering, seen->sender);

    port->accepts_second = !port->offer.accept && port->exchange == seen->summary.exchange &&
                           same_terms(&port->offer, &seen->summary.login);
    port->offer = seen->summary.login;
    port->exchange = seen->summary.exchange;
    port->acknowledged = false;
    port->recoveries = 0;
    port->changes_at = 0;
    if (!seen->summary.login.accept) {
        peer->acknowledged = false;
        /* By 4.9 AOE brings back the defaults, by annex C it does not: listen for which. */
        steering->expected = seen->summary.login.aoe ? ADT_DEFAULT_BAUD : 0;
    } else if (alone && port->accepts_second) {
        agree_unless_more_comes(steering, seen);
    } else if ((alone || peer->offer.accept) && seen->summary.login.baud >= ADT_DEFAULT_BAUD) {
        steering->expected = seen->summary.login.baud;
    }
    if (!alone) {
        await_ack(steering, seen, baud, ADT_RATE_LOGIN_FAILED);
    }
}

static adt_retune_t
end_session(adt_steering_t *steering, adt_iu_t iu)
{
    return to_default(steering, iu == ADT_IU_LOGOUT ? ADT_RATE_LOGOUT : ADT_RATE_RESET);
}

static adt_retune_t
see_frame(adt_steering_t *steering, const adt_seen_t *seen, uint32_t baud)
{
    adt_steered_port_t *port = &steering->ports[seen->sender];
    const bool alone = is_alone(steering, seen->sender);
    const bool mixed = steering->mixed == seen->sender;
    const adt_iu_t iu = seen->summary.iu;
    const adt_iu_t leaving = steering->leaving;

    steering->leaving = ADT_IU_ACK;
    if (seen->summary.has_login) {
        see_login(steering, seen, baud);
        return no_change;
    }
    if (iu == ADT_IU_LOGOUT || iu == ADT_IU_RESET) {
        steering->expected = ADT_DEFAULT_BAUD;
        steering->leaving = mixed ? iu : ADT_IU_ACK;
        return alone && !mixed ? end_session(steering, iu) : no_change;
    }
    if (iu == ADT_IU_ACK && leaving != ADT_IU_ACK) {
        return end_session(steering, leaving);
    }
    if (alone && port->offer.accept && iu == ADT_IU_ACK && port->accepts_second) {
        agree_unless_more_comes(steering, seen);
    } else if (alone && port->offer.accept && (iu == ADT_IU_ACK || port->accepts_second)) {
        return agree(steering, port->offer);
    }
    if (iu == ADT_IU_RECOVERY && ++port->recoveries >= 2) {
        steering->expected = ADT_DEFAULT_BAUD;
        await_ack(steering, seen, baud, ADT_RATE_RECOVERY_FAILED);
    } else if (iu >= ADT_IU_COMMAND || (mixed && iu == ADT_IU_RECOVERY_ACK)) {
        steering->expected = 0;
        port->recoveries = 0;
        port->changes_at = 0;
    }
    return no_change;
}

static adt_retune_t
see_pair(adt_steering_t *steering, const adt_pair_t *pair)
{
    const adt_summary_t *frame = &pair->frame.summary;
    const adt_iu_t answer = pair->acknowledgement.summary.iu;
    const bool accepted = answer == ADT_IU_ACK || answer == ADT_IU_RECOVERY_ACK;
    adt_steered_port_t *port = &steering->ports[pair->frame.sender];
    const adt_steered_port_t *peer = &steering->ports[adt_role_peer(pair->frame.sender)];

    switch (frame->iu) {
    case ADT_IU_LOGIN:
        if (!accepted) {
            return to_default(steering, ADT_RATE_LOGIN_FAILED);
        }
        port->changes_at = 0;
        port->acknowledged = frame->has_login && frame->login.accept;
        return port->acknowledged && (peer->acknowledged || port->accepts_second)
                   ? agree(steering, frame->login)
                   : no_change;
    case ADT_IU_LOGOUT:
    case ADT_IU_RESET:
        steering->expected = 0;
        return accepted ? end_session(steering, frame->iu) : no_change;
    case ADT_IU_RECOVERY:
        port->changes_at = 0;
        if (accepted) {
            port->recoveries = 0;
            steering->expected = 0;
        }
        return port->recoveries >= 2 ? to_default(steering, ADT_RATE_RECOVERY_FAILED) : no_change;
    default:
        return no_change;
    }
}

void
adt_steering_hears(adt_steering_t *steering, adt_role_t sender, bool hears)
{
    steering->ports[sender].heard = hears;
    adt_steering_forget(steering);
}

adt_retune_t
adt_steering_frame(adt_steering_t *steering, adt_role_t sender, const adt_piece_t *frame,
                   uint32_t baud)
{
    const adt_seen_t seen = {adt_summary(steering->revision, frame->bytes), sender, frame->time, 0};
    adt_pair_t pair;

    steering->spoke[sender] = true;
    if (steering->spoke[adt_role_peer(sender)]) {
        steering->mixed = ADT_ROLE_UNKNOWN;
    } else if (adt_mixture_add(&steering->mixture, &seen.summary)) {
        steering->mixed = sender;
    }
    const adt_retune_t retune = see_frame(steering, &seen, baud);

    return adt_matcher_add(&steering->matcher, &seen, baud, &pair) && retune.baud == 0
               ? see_pair(steering, &pair)
               : retune;
}

int64_t
adt_steering_deadline(const adt_steering_t *steering)
{
    int64_t deadline = INT64_MAX;

    for (size_t i = 0; i < G_N_ELEMENTS(steering->ports); i++) {
        if (steering->ports[i].changes_at != 0) {
            deadline = MIN(deadline, steering->ports[i].changes_at);
        }
    }
    return deadline;
}

adt_retune_t
adt_steering_tick(adt_steering_t *steering, int64_t now)
{
    for (size_t i = 0; i < G_N_ELEMENTS(steering->ports); i++) {
        const adt_steered_port_t *port = &steering->ports[i];

        if (port->changes_at != 0 && port->changes_at <= now) {
            return port->cause == ADT_RATE_LOGIN ? agree(steering, port->offer)
                                                 : to_default(steering, port->cause);
        }
    }
    return no_change;
}

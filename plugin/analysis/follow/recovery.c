/* Error recovery by one port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/recovery.h"

#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/states.h"
#include "analysis/follow/tap.h"

/* A port that acts on an acknowledgement does so sooner than this. */
#define REACTION_TIME (250 * ADT_NS_PER_MS)

ADT_OWNS_PER_PORT(adt_recovery_t, recovery)

/* Lack of resources is to be retried even if the NAK has PR 0 (4.6.2.7.4). */
static bool
calls_for_recovery(const adt_ack_t *ack)
{
    return ack->nak.recover || ack->nak.reason == ADT_NAK_OUT_OF_RESOURCES;
}

const adt_ack_t *
adt_recovery_trigger(const adt_port_t *port, uint8_t number)
{
    const adt_original_t *original = &port->numbering->originals[number];
    const uint32_t sent_at = original->last.position;
    const uint32_t count = port->pairing->ack_count;

    for (uint32_t at = count > ADT_RECENT_ACKS ? count - ADT_RECENT_ACKS : 0; at < count; at++) {
        const adt_ack_t *ack = &port->pairing->recent[at % ADT_RECENT_ACKS];
        /* For a frame that the tap missed, the position is that of the one before it. */
        const bool after = original->seen ? ack->sent_position >= sent_at
                                          : ack->sent_position > sent_at && ack->number != 0;
        const bool for_later = ack->number != number && (ack->sent_position == 0 || after);

        if (ack->mark.position > sent_at && !ack->of_recovery &&
            (calls_for_recovery(ack) || for_later)) {
            return ack;
        }
    }
    return NULL;
}

bool
adt_recovery_is_unacknowledged(const adt_link_t *link, const adt_port_t *port)
{
    return port->recovery->open && !port->recovery->acknowledged &&
           adt_heard_at(link, port->peer) != 0;
}

/* A port finishes the frame that it is sending before it acts (7.5.3.4). */
static bool
was_busy(const adt_link_t *link, const adt_port_t *port, const adt_ack_t *trigger)
{
    const adt_mark_t *latest = &port->numbering->latest;
    const adt_login_t *values = &link->parameters->values;
    const int64_t longest_frame =
        adt_line_time(values->baud, ADT_WIRE_SIZE(values->max_payload_size));

    return latest->position > trigger->mark.position && adt_since(link, latest) < ADT_SKEW &&
           latest->time - trigger->mark.time < longest_frame;
}

static adt_cause_t
find_cause(const adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    const adt_ack_t *trigger = adt_recovery_trigger(port, number);
    const int64_t waited = adt_measure(link, &port->numbering->originals[number].last);
    const int64_t timeout = link->parameters->timeout[port->side];
    const int64_t nearly = timeout != 0 ? timeout - timeout / 16 : REACTION_TIME;
    const int64_t too_slow = adt_parameters_are_sure(link) ? REACTION_TIME : ADT_LEAST_TIMEOUT;

    /* If the port sat out its time-out after the trigger, that one never reached it; unless the
     * port was paused or busy. */
    if (trigger != NULL &&
        (waited < nearly || adt_since(link, &trigger->mark) < nearly / 2 ||
         port->states->woken_at > trigger->mark.position || was_busy(link, port, trigger))) {
        return calls_for_recovery(trigger) ? ADT_CAUSE_NAK : ADT_CAUSE_ACK_ORDER;
    }
    return waited >= nearly || waited >= too_slow ? ADT_CAUSE_TIMEOUT : ADT_CAUSE_UNKNOWN;
}

static void
count_owed(const adt_link_t *link, const adt_numbering_t *numbering, adt_settlement_t *settlement)
{
    const uint8_t owed = adt_number_distance(link, numbering->next, numbering->next_new);
    uint8_t number = numbering->next;

    settlement->retransmissions = owed > 0 ? owed : 1; /* the tap may not have seen the original */
    for (uint8_t i = 0; i < owed; i++) {
        settlement->duplicates += numbering->originals[number].received;
        number = adt_number_after(link, number);
    }
}

static void
settle(adt_link_t *link, const adt_port_t *port, adt_recovery_outcome_t outcome)
{
    adt_recovery_t *recovery = own(link, port);
    adt_facts_t *facts = link->facts;
    adt_settlement_t settlement = {
        .recovery = recovery->index,
        .outcome = outcome,
        .time_lost =
            adt_since(link, recovery->in_error.id != 0 ? &recovery->in_error : &recovery->began),
    };

    if (outcome == ADT_RECOVERY_SUCCEEDED) {
        count_owed(link, port->numbering, &settlement);
    }
    if (facts->settlement_count < sizeof facts->settlements / sizeof facts->settlements[0]) {
        facts->settlements[facts->settlement_count++] = settlement;
    }
    recovery->open = false;
    recovery->settled_at = link->now.position;
    adt_states_recover(link, port, ADT_TE0_IDLE);
}

static void
begin(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    adt_recovery_t *recovery = own(link, port);
    const adt_original_t *original = &port->numbering->originals[number];

    adt_numbering_rewind(link, port, number);
    *recovery = (adt_recovery_t){
        .open = true,
        .attempts = 1,
        .number = number,
        .index = link->common->recovery_count++,
        .cause = find_cause(link, port, number),
        .began = link->now,
        .in_error = original->seen ? original->first : (adt_mark_t){0},
        .settled_at = recovery->settled_at,
    };
    link->facts->cause = recovery->cause;
    link->facts->frame_in_error = recovery->in_error.id;
    adt_states_recover(link, port, ADT_TE1_INITIATING);
    ADT_OBSERVE(link, ADT_SAW_RECOVERY_BEGUN, .port = port);
}

/* Whether Initiate Recovery belongs to the recovery that is open. One that the standard does not
 * provide for suggests that a retransmission went by unseen, unless a violation explains it. */
static bool
is_another_attempt(const adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    const adt_recovery_t *recovery = port->recovery;

    return (recovery->open && number == recovery->number &&
            recovery->attempts < ADT_MOST_ATTEMPTS) ||
           (adt_recovery_is_unacknowledged(link, port) &&
            link->violation_at > recovery->began.position);
}

static void
initiate(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    adt_recovery_t *recovery = own(link, port);

    if (is_another_attempt(link, port, number)) {
        recovery->attempts = recovery->attempts < UINT8_MAX ? recovery->attempts + 1 : UINT8_MAX;
        recovery->refused = false;
        adt_states_recover(link, port, ADT_TE2_RETRYING);
    } else {
        if (recovery->open) {
            adt_tap_doubt(link, ADT_DOUBT_FLAW);
            settle(link, port, ADT_RECOVERY_SUCCEEDED);
        }
        begin(link, port, number);
    }
    adt_pairing_abandon(link, port);
}

void
adt_recovery_sent(adt_link_t *link, adt_frame_t *frame)
{
    const adt_port_t *port = frame->port;
    const adt_recovery_t *recovery = port->recovery;
    const adt_numbering_t *numbering = port->numbering;
    bool belongs = true;

    if (frame->iu == ADT_IU_RECOVERY) {
        initiate(link, port, frame->sent.number);
    } else if (frame->iu == ADT_IU_LOGIN) {
        belongs = recovery->open;
    } else if (recovery->open && adt_takes_number(link, frame->iu)) {
        ADT_OBSERVE(link, ADT_SAW_RECOVERY_RESUMED, .port = port, .frame = frame);
        settle(link, port, ADT_RECOVERY_SUCCEEDED);
    } else {
        /* The frames behind the one in error go again too. */
        belongs = recovery->settled_at != 0 && numbering->next != numbering->next_new &&
                  frame->sent.number == numbering->next && adt_takes_number(link, frame->iu);
    }
    frame->sent.recovery = belongs ? recovery->index : ADT_NO_INDEX;
}

void
adt_recovery_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                          const adt_ack_t *ack)
{
    if (sent->iu == ADT_IU_RECOVERY && sent->recovery == port->recovery->index) {
        own(link, port)->acknowledged |= !ack->negative;
        own(link, port)->refused = ack->negative;
    }
}

void
adt_recovery_interrupt(adt_link_t *link, const adt_port_t *port, bool gave_up, const char *by)
{
    const adt_recovery_t *recovery = port->recovery;

    if (recovery->open && recovery->acknowledged && !recovery->refused && !gave_up) {
        settle(link, port, ADT_RECOVERY_SUCCEEDED); /* though too late to be of use */
    } else if (recovery->open) {
        ADT_OBSERVE(link, ADT_SAW_RECOVERY_FAILED, .port = port, .text = by);
        settle(link, port, ADT_RECOVERY_FAILED);
    }
}

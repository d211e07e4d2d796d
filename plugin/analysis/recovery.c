/* Episodes of error recovery, and the two state machines that run them (4.3.5, 4.3.6, 4.6).
 *
 * An episode begins with Initiate Recovery. Its acknowledgement may be lost after passing the tap,
 * so it is what the sender does next that settles the episode: it retransmits, or it logs in.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/stages.h"

/* A port that acts on an acknowledgement does so sooner than this. */
#define REACTION_TIME (250 * ADT_NS_PER_MS)

enum {
    MOST_ATTEMPTS = 2,
    CALM = 8, /* frames after an episode, by when its last acknowledgements have passed */
};

/* Lack of resources is to be retried even if the NAK has PR 0 (4.6.2.7.4). */
static bool
calls_for_recovery(const adt_answer_t *answer)
{
    return answer->nak.recover || answer->nak.reason == ADT_NAK_OUT_OF_RESOURCES;
}

/* The first answer since a frame was sent that would tell its sender it is in error (4.6.1.2.1). */
static const adt_answer_t *
find_trigger(const adt_port_t *port, uint8_t number, const adt_mark_t *sent)
{
    const adt_pairing_t *pairing = &port->pairing;
    const uint32_t count = pairing->answer_count;

    for (uint32_t at = count > ADT_RECENT_ANSWERS ? count - ADT_RECENT_ANSWERS : 0; at < count;
         at++) {
        const adt_answer_t *answer = &pairing->recent[at % ADT_RECENT_ANSWERS];
        /* For a frame that the tap missed, `sent` is the one before it. */
        const bool after = port->numbering.originals[number].seen
                               ? answer->sent_serial >= sent->serial
                               : answer->sent_serial > sent->serial && answer->number != 0;
        const bool for_later = answer->number != number && (answer->sent_serial == 0 || after);

        if (answer->mark.serial > sent->serial && !answer->of_recovery &&
            (calls_for_recovery(answer) || for_later)) {
            return answer;
        }
    }
    return NULL;
}

/* A port finishes the frame that it is sending before it acts (7.5.3.4). */
static bool
was_busy(const adt_link_t *link, const adt_port_t *port, const adt_answer_t *trigger)
{
    const adt_mark_t *latest = &port->numbering.latest;
    const int64_t longest_frame =
        adt_line_time(link->parameters.baud, ADT_WIRE_SIZE(link->parameters.max_payload_size));

    return latest->serial > trigger->mark.serial && adt_since(link, latest) < ADT_SKEW &&
           latest->time - trigger->mark.time < longest_frame;
}

static adt_cause_t
find_cause(const adt_link_t *link, const adt_port_t *port, uint8_t number, const adt_mark_t *sent)
{
    const adt_answer_t *trigger = find_trigger(port, number, sent);
    const int64_t waited = adt_since(link, sent);
    const int64_t nearly = port->timeout != 0 ? port->timeout - port->timeout / 16 : REACTION_TIME;

    /* If the port sat out its time-out after the trigger, that one never reached it; unless the
     * port was paused or busy. */
    if (trigger != NULL &&
        (waited < nearly || adt_since(link, &trigger->mark) < nearly / 2 ||
         port->woken_serial > trigger->mark.serial || was_busy(link, port, trigger))) {
        return calls_for_recovery(trigger) ? ADT_CAUSE_NAK : ADT_CAUSE_ACK_ORDER;
    }
    return waited >= nearly || waited >= (link->parameters_sure ? REACTION_TIME : ADT_LEAST_TIMEOUT)
               ? ADT_CAUSE_TIMEOUT
               : ADT_CAUSE_UNKNOWN;
}

static void
count_owed(const adt_link_t *link, const adt_numbering_t *numbering, adt_settlement_t *settlement)
{
    const uint8_t owed = adt_number_distance(link, numbering->next, numbering->fresh);
    uint8_t number = numbering->next;

    settlement->retransmissions = owed > 0 ? owed : 1; /* the tap may not have seen the original */
    for (uint8_t i = 0; i < owed; i++) {
        settlement->duplicates += numbering->originals[number].received;
        number = adt_number_after(link, number);
    }
}

static void
settle(adt_link_t *link, adt_port_t *port, adt_recovery_outcome_t outcome)
{
    adt_episode_t *episode = &port->episode;
    adt_facts_t *facts = link->facts;
    adt_settlement_t settlement = {
        .recovery = episode->index,
        .outcome = outcome,
        .time_lost =
            adt_since(link, episode->in_error.id != 0 ? &episode->in_error : &episode->began),
    };

    if (outcome == ADT_RECOVERY_SUCCEEDED) {
        count_owed(link, &port->numbering, &settlement);
    }
    if (facts->settlement_count < sizeof facts->settlements / sizeof facts->settlements[0]) {
        facts->settlements[facts->settlement_count++] = settlement;
    }
    episode->open = false;
    episode->latest = link->now;
    port->state.tx_recovery = ADT_TE0_IDLE;
}

/* A recovery is early if nothing but the timer can have started it. That is so when the frame was
 * alone on the wire and turns out to have had an ACK, which leaves no room for an unseen NAK. The
 * frame may have been held up on its way to the tap, but cannot be older than one that its sender
 * had acknowledged. */
static void
suspect_haste(adt_link_t *link, adt_port_t *port, uint8_t number)
{
    const adt_original_t *original = &port->numbering.originals[number];
    const int64_t waited = adt_since(link, &original->last);
    const int64_t longest = adt_since(link, &original->not_before);
    const int64_t period = port->least_timeout != 0 && port->least_timeout < port->timeout
                               ? port->least_timeout
                               : port->timeout;
    const adt_charge_t charge = {ADT_RULE_TIMEOUT_TOO_EARLY, port, ADT_TRUST_LASTING, 0, 0};
    /* No login sets an iADT port's period anew, so a Time-out IU before the capture may stand. */
    const bool period_known =
        link->parameters_sure && (link->parameters.baud != 0 || link->from_start);
    /* Where there is room for more frames, one that the tap missed may have had its ACK since. */
    const bool unprompted = !original->answered || link->parameters.max_ack_offset == 1;

    /* No time at all is the mark of a coarse clock. */
    if (original->seen && original->first.serial == original->last.serial && original->alone &&
        period_known && unprompted && port->last_sent == original->last.serial &&
        (port->episode.latest.id == 0 ||
         original->last.serial - port->episode.latest.serial > CALM) &&
        longest > 0 && longest < period - period / 4 - ADT_SKEW &&
        find_trigger(port, number, &original->last) == NULL) {
        adt_suspect(link, &charge,
                    "Initiate Recovery %.0f ms after the frame, expected %.0f ms at least",
                    adt_milliseconds(waited), adt_milliseconds(period));
    }
}

static void
report_cause(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    const adt_original_t *original = &port->numbering.originals[number];
    const uint32_t about = link->facts->frame_in_error;
    const char *name = adt_port_name(link, port);

    if (original->blamed) {
        return;
    }
    switch (link->facts->cause) {
    case ADT_CAUSE_TIMEOUT:
        adt_report(
            link, ADT_RULE_ACK_TIMEOUT, about,
            "%s had no acknowledgement for frame number %u in %s%.0f ms, and starts recovery", name,
            number, original->seen ? "" : "up to ",
            adt_milliseconds(adt_since(link, &original->last)));
        break;
    case ADT_CAUSE_ACK_ORDER:
        adt_report(link, ADT_RULE_ACK_LOST, about,
                   "%s had a later frame acknowledged before frame number %u, and starts recovery",
                   name, number);
        break;
    case ADT_CAUSE_UNKNOWN:
        adt_report(link, ADT_RULE_RECOVERY, about,
                   "%s starts recovery of frame number %u; the capture does not show why", name,
                   number);
        break;
    default:
        break; /* the NAK was reported */
    }
}

static void
begin_episode(adt_link_t *link, adt_port_t *port, uint8_t number)
{
    adt_numbering_rewind(link, port, number);

    const adt_original_t *original = &port->numbering.originals[number];
    const adt_mark_t in_error = original->seen ? original->first : (adt_mark_t){0};

    link->facts->cause = find_cause(link, port, number, &original->last);
    link->facts->frame_in_error = in_error.id;
    report_cause(link, port, number);
    suspect_haste(link, port, number);
    port->episode = (adt_episode_t){
        .open = true,
        .attempts = 1,
        .number = number,
        .index = link->analysis->recovery_count++,
        .began = link->now,
        .in_error = in_error,
    };
    port->state.tx_recovery = ADT_TE1_INITIATING;
}

/* Whether another Initiate Recovery belongs to the episode that is open. */
static bool
is_retry(adt_link_t *link, adt_port_t *port, uint8_t number)
{
    const adt_episode_t *episode = &port->episode;
    const adt_charge_t changed = {ADT_RULE_RECOVERY_RETRY_CHANGED, port, ADT_TRUST_LASTING, 0, 0};
    const adt_charge_t too_many = {ADT_RULE_RECOVERY_TOO_MANY, port, ADT_TRUST_LASTING, 0, 0};

    if (number == episode->number && episode->attempts < MOST_ATTEMPTS) {
        return true;
    }
    /* With an answer, the retransmission may have come and gone unseen. */
    if (episode->acknowledged || port->peer->heard_serial == 0) {
        return false;
    }
    if (number != episode->number) {
        adt_accuse(link, &changed, episode->began.id,
                   "Initiate Recovery for frame number %u, expected %u again", number,
                   episode->number);
    } else if (episode->attempts == MOST_ATTEMPTS) {
        /* A peer that is alive may have answered unseen, on a line that lost the retransmission. */
        const bool unanswered =
            episode->refused || port->peer->heard_serial < episode->began.serial;

        adt_suspect(link, &too_many,
                    "Initiate Recovery sent %d times, expected a Port Login after %d",
                    MOST_ATTEMPTS + 1, MOST_ATTEMPTS);
        if (unanswered) {
            adt_convict(link, port, too_many.rule);
        }
        adt_drop_as_unproven(link, port, too_many.rule);
    }
    return link->blame_serial > episode->began.serial;
}

static void
initiate(adt_link_t *link, adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    adt_episode_t *episode = &port->episode;
    const uint8_t number = frame->sent.number;

    adt_acquit(port, ADT_RULE_SENT_DURING_RECOVERY);
    if (episode->open && is_retry(link, port, number)) {
        episode->attempts = episode->attempts < UINT8_MAX ? episode->attempts + 1 : UINT8_MAX;
        episode->refused = false;
        port->state.tx_recovery = ADT_TE2_RETRYING;
    } else {
        if (episode->open) {
            adt_doubt(link);
            settle(link, port, ADT_RECOVERY_SUCCEEDED);
        }
        begin_episode(link, port, number);
    }
    adt_pairing_abandon(port);
    frame->sent.recovery = episode->index;
}

static void
resume(adt_link_t *link, adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    const adt_episode_t *episode = &port->episode;
    const adt_charge_t charge = {ADT_RULE_SENT_DURING_RECOVERY, port, ADT_TRUST_LASTING, 0, 0};

    if (!episode->acknowledged && episode->attempts == 1) {
        adt_suspect(link, &charge, "%s before Initiate Recovery was acknowledged, expected after",
                    adt_iu_name(frame->iu));
    }
    settle(link, port, ADT_RECOVERY_SUCCEEDED);
    frame->sent.recovery = episode->index;
}

void
adt_recovery_sent(adt_link_t *link, adt_frame_t *frame)
{
    adt_port_t *port = frame->port;

    if (frame->iu == ADT_IU_RECOVERY) {
        initiate(link, frame);
    } else if (frame->iu == ADT_IU_LOGIN) {
        frame->sent.recovery = port->episode.open ? port->episode.index : ADT_NO_INDEX;
    } else if (adt_takes_number(link, frame->iu) && port->episode.open) {
        resume(link, frame);
    } else if (adt_takes_number(link, frame->iu) && port->episode.latest.id != 0 &&
               port->numbering.next != port->numbering.fresh &&
               frame->sent.number == port->numbering.next) {
        frame->sent.recovery = port->episode.index;
    }
    port->last_sent = link->now.serial;
}

void
adt_recovery_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                      const adt_answer_t *answer)
{
    adt_episode_t *episode = &port->episode;
    const adt_mark_t *too_soon = adt_suspected(port, ADT_RULE_SENT_DURING_RECOVERY);

    if (sent->iu != ADT_IU_RECOVERY || sent->recovery != episode->index) {
        return;
    }
    episode->acknowledged |= !answer->negative;
    episode->refused = answer->negative;
    /* An answer that comes behind other frames may have been held up with them. */
    if (too_soon != NULL && adt_since(link, too_soon) > ADT_SKEW &&
        port->peer->heard_serial < too_soon->serial) {
        adt_convict(link, port, ADT_RULE_SENT_DURING_RECOVERY);
    }
    /* By now every answer to the frame in error has passed. */
    if (port->numbering.originals[episode->number].acknowledged) {
        adt_convict(link, port, ADT_RULE_TIMEOUT_TOO_EARLY);
    }
    adt_acquit(port, ADT_RULE_TIMEOUT_TOO_EARLY);
}

void
adt_recovery_interrupt(adt_link_t *link, adt_port_t *port, bool gave_up, const char *by)
{
    const adt_episode_t *episode = &port->episode;

    if (episode->open && episode->acknowledged && !episode->refused && !gave_up) {
        settle(link, port, ADT_RECOVERY_SUCCEEDED); /* though too late to be of use */
    } else if (episode->open) {
        adt_report(link, ADT_RULE_RECOVERY_FAILED, episode->began.id,
                   "%s never resent frame number %u: Initiate Recovery %s, then %s",
                   adt_port_name(link, port), episode->number,
                   episode->attempts == 1   ? "once"
                   : episode->attempts == 2 ? "twice"
                                            : "many times",
                   by);
        settle(link, port, ADT_RECOVERY_FAILED);
    }
}

/* The receiver's state machine and counter show in its answers. `sent` may be NULL. */
void
adt_receiver_answered(const adt_link_t *link, adt_port_t *receiver, const adt_sent_t *sent,
                      const adt_answer_t *answer)
{
    adt_port_facts_t *state = &receiver->state;
    const bool of_recovery = answer->of_recovery || (sent != NULL && sent->iu == ADT_IU_RECOVERY);

    if (answer->negative && !answer->nak.recover && state->rx_recovery == ADT_RE2_RECOVERING) {
        /* Either it repeats an old refusal, or the frame that it expected has come. */
        state->rx_recovery = answer->number == state->expected ? ADT_RE0_IDLE : ADT_RE2_RECOVERING;
    } else if (answer->negative) {
        if (answer->number != 0 || link->wraps_to_zero) {
            state->expected = answer->number;
        }
        state->rx_recovery = answer->nak.recover ? ADT_RE1_PENDING : state->rx_recovery;
    } else if (of_recovery) {
        /* Only the frame that it expects takes a port out of RE2 (4.3.6.4.2). */
        const bool discards =
            state->expected != answer->number || state->rx_recovery == ADT_RE2_RECOVERING;
        state->rx_recovery = state->expected == ADT_NO_COUNTER ? ADT_RE_UNKNOWN
                             : discards                        ? ADT_RE2_RECOVERING
                                                               : ADT_RE0_IDLE;
    } else if (sent != NULL && !sent->damaged ? sent->numbered : answer->number != 0) {
        const bool discards =
            state->rx_recovery == ADT_RE2_RECOVERING && answer->number != state->expected;
        if (!discards) {
            state->expected = adt_number_after(link, answer->number);
            state->rx_recovery = state->port == ADT_P2_LOGGED_IN ? ADT_RE0_IDLE : ADT_RE_UNKNOWN;
        }
    }
}

/* Holds a recorded run against the standard.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "referee.h"

#include <string.h>

/* What one port knows. */
typedef struct {
    const sim_config_t *config;
    const sim_record_t *record;
    const sim_frame_t **answers; /* by frame number */
    unsigned owed;
    uint64_t last_answered;
    uint8_t next_number;
    bool refused; /* since its last numbered frame */
    unsigned unacknowledged;
    unsigned recoveries;        /* sent, with no Initiate Recovery ACK yet */
    const sim_frame_t *last[8]; /* its latest frame of each number */
    bool accepted; /* its last Port Login had ACCEPT, and nothing has ended the session */
    bool working;  /* it has sent a numbered frame since its last Port Login */
    bool paused;
    adt_login_t agreed; /* as its last Port Login had it */
} port_t;

static bool
is_numbered(const sim_frame_t *frame)
{
    return frame->header.protocol != ADT_PROTOCOL_LINK || frame->iu == ADT_IU_TIMEOUT;
}

static bool
has_aoe(const sim_frame_t *frame)
{
    return frame->iu == ADT_IU_LOGIN && (frame->payload[3] & 0x80) != 0;
}

static void
receive(port_t *port, const sim_frame_t *frame)
{
    const sim_frame_t *answer = port->answers[frame->number];

    if (frame->excess != 0 && answer == NULL) {
        return;
    }
    if (frame->iu == ADT_IU_ACK || frame->iu == ADT_IU_NAK) {
        port->unacknowledged -= port->unacknowledged > 0;
        port->refused |= frame->iu == ADT_IU_NAK && frame->payload[0] < 0x80;
    } else if (frame->iu == ADT_IU_RECOVERY_ACK) {
        port->unacknowledged = 0;
        port->recoveries = 0;
    } else if (answer != NULL) {
        port->owed++;
        port->paused = frame->iu == ADT_IU_PAUSE && answer->iu == ADT_IU_ACK;
        if (frame->header.reserved || frame->header.frame_number != 0 || frame->excess != 0) {
            return;
        }
        port->accepted &=
            frame->iu != ADT_IU_LOGOUT && !(frame->iu == ADT_IU_LOGIN && port->working);
        if (has_aoe(frame)) {
            port->next_number = 1;
        }
    }
}

static const char *
judge_answer(port_t *port, const sim_frame_t *frame)
{
    const sim_frame_t *answered = frame_numbered(port->record, frame->answers)->received;
    const bool positive = frame->iu == ADT_IU_ACK || frame->iu == ADT_IU_RECOVERY_ACK;

    if (answered == NULL || answered->arrival > frame->start) {
        return "4.6.2.1: acknowledges what it did not receive";
    }
    if (frame->answers <= port->last_answered) {
        return "4.4: acknowledges out of order";
    }
    port->last_answered = frame->answers;
    port->owed--;
    if ((answered->iu == ADT_IU_RECOVERY) != (frame->iu >= ADT_IU_RECOVERY_ACK)) {
        return "7.5.9: the wrong kind of acknowledgement";
    }
    if (positive && (answered->excess != 0 || answered->header.reserved)) {
        return "7.3: accepts a frame with a faulty header";
    }
    return positive && frame->header.frame_number != answered->header.frame_number
               ? "7.3: ACK with another number"
               : NULL;
}

static const char *
judge_recovery(port_t *port, const sim_frame_t *frame)
{
    const adt_login_t *agreed = &port->agreed;
    const sim_recovery_t *recovery = frame->recovery;
    const sim_frame_t *in_error = frame_numbered(port->record, recovery->frame_in_error);
    const uint8_t number = in_error->header.frame_number;

    port->recoveries++;
    if (frame->header.frame_number != number) {
        return "7.5.8: Initiate Recovery for another frame";
    }
    if (port->recoveries > 2) {
        return "4.6.2.5.4: a third Initiate Recovery";
    }
    if (recovery->first_frame == frame->number && recovery->cause == SIM_CAUSE_TIMEOUT &&
        frame->start - port->last[number]->time <
            adt_ack_timeout(agreed->baud, agreed->max_payload_size, agreed->max_ack_offset)) {
        return "4.11.1: timed out early";
    }
    return NULL;
}

static const char *
judge_number(port_t *port, const sim_frame_t *frame)
{
    const uint8_t number = frame->header.frame_number;
    const uint8_t after = (uint8_t)(number % 7 + 1);

    if (frame->retransmission_of != 0) {
        const sim_frame_t *first = frame_numbered(port->record, frame->retransmission_of);

        return first->length != frame->length ||
                       memcmp(first->wire, frame->wire, first->length) != 0
                   ? "4.6.2.5.4: retransmission differs"
                   : NULL;
    }
    const bool reused =
        port->refused && port->config->refusal_uses_number != SIM_YES && after == port->next_number;

    if (number != port->next_number && !reused) {
        return "4.5.2: wrong frame number";
    }
    port->next_number = after;
    port->refused = false;
    return NULL;
}

static const char *
judge_numbered(port_t *port, const sim_frame_t *frame)
{
    port->last[frame->header.frame_number] = frame;
    port->working = true;
    if (!port->accepted || frame->baud != port->agreed.baud) {
        return "4.3.2: not logged in";
    }
    if (port->recoveries > 0) {
        return "4.3.5.3.1: sent during recovery";
    }
    if (port->unacknowledged++ >= port->agreed.max_ack_offset) {
        return "4.4: ACK offset exceeded";
    }
    if (frame->header.payload_size > port->agreed.max_payload_size) {
        return "7.3: payload too large";
    }
    return judge_number(port, frame);
}

static bool
is_well_formed(const sim_frame_t *frame)
{
    g_autofree uint8_t *bytes = g_malloc(ADT_MIN_FRAME + (size_t)frame->header.payload_size);
    const size_t length = adt_frame_build(&frame->header, frame->payload, bytes);
    g_autofree uint8_t *wire = g_malloc(ADT_WIRE_SIZE(length));

    return adt_frame_to_wire(bytes, length, wire) == frame->length &&
           memcmp(wire, frame->wire, frame->length) == 0;
}

static const char *
judge(port_t *port, const sim_frame_t *frame)
{
    if (!is_well_formed(frame)) {
        return "7.1: not a frame";
    }
    if (adt_iu_is_acknowledgement(frame->iu)) {
        return judge_answer(port, frame);
    }
    if (port->owed > 0) {
        return "7.5.3.4: sent before acknowledging";
    }
    if (port->paused && frame->iu != ADT_IU_LOGIN) {
        return "4.3.4.4.1: sent while paused";
    }
    if (frame->iu == ADT_IU_RECOVERY) {
        return judge_recovery(port, frame);
    }
    if (is_numbered(frame)) {
        return judge_numbered(port, frame);
    }
    if (frame->iu == ADT_IU_LOGIN) {
        adt_login_decode(adt_revision(ADT_REVISION_ADT3), frame->payload,
                         frame->header.payload_size, &port->agreed);
        port->accepted = (frame->payload[0] & 0x80) != 0;
        port->next_number = has_aoe(frame) ? 1 : port->next_number;
        port->unacknowledged = 0;
        port->recoveries = 0;
        port->paused = false;
        port->working = false;
    }
    return frame->header.frame_number != 0 ? "7.3: frame number not zero" : NULL;
}

/* Replays one port's frames, and before each of them those that had reached it. */
static const sim_frame_t *
judge_port(port_t *port, adt_role_t role, const char **rule)
{
    const GPtrArray *frames = port->record->frames;
    guint heard = 0;

    for (guint i = 0; i < frames->len; i++) {
        const sim_frame_t *frame = frames->pdata[i];

        if (frame->sender != role) {
            continue;
        }
        for (; heard < i; heard++) {
            const sim_frame_t *other = frames->pdata[heard];

            if (other->sender != role && other->received != NULL) {
                if (other->arrival > frame->start) {
                    break;
                }
                receive(port, other->received);
            }
        }
        *rule = judge(port, frame);
        if (*rule != NULL) {
            return frame;
        }
    }
    return NULL;
}

const sim_frame_t **
referee_answers(const sim_record_t *record)
{
    const sim_frame_t **answers = g_new0(const sim_frame_t *, record->frames->len + 1);

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];

        answers[frame->answers] = frame;
    }
    return answers;
}

const sim_frame_t *
referee_judge_port(const sim_config_t *config, const sim_record_t *record, adt_role_t role,
                   const char **rule)
{
    const sim_frame_t **answers = referee_answers(record);
    port_t port = {.config = config, .record = record, .answers = answers};
    const sim_frame_t *guilty = judge_port(&port, role, rule);

    g_free(answers);
    return guilty;
}

const sim_frame_t *
referee_judge(const sim_config_t *config, const sim_record_t *record, const char **rule)
{
    const char *other = NULL;
    const sim_frame_t *first = referee_judge_port(config, record, ADT_ROLE_AUTOMATION, rule);
    const sim_frame_t *second = referee_judge_port(config, record, ADT_ROLE_DRIVE, &other);

    if (second != NULL && (first == NULL || second->number < first->number)) {
        *rule = other;
        return second;
    }
    return first;
}

void
referee_assert_conforms(const sim_config_t *config, const sim_record_t *record, adt_role_t role)
{
    const char *rule = NULL;
    const sim_frame_t *guilty = referee_judge_port(config, record, role, &rule);

    if (guilty != NULL) {
        g_error("seed %u, frame %" G_GUINT64_FORMAT ": %s", config->seed, guilty->number, rule);
    }
}

sim_config_t
referee_config(uint32_t seed)
{
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.record = true;
    config.baud = seed % 11 < SIM_RATE_COUNT ? sim_rates[seed % 11] : 0;
    config.ack_offset = (uint8_t)(1 + seed % 3);
    return config;
}

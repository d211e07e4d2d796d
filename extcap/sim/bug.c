/* Firmware bugs, which show at every occasion. Those of the encoder are here. The others are
 * where sim_has_bug() is called.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

#include <string.h>

enum {
    MAX_FRAMES = 4000,
};

/* What gives a bug an occasion, beside the action that its row names. */
typedef enum {
    USUAL,
    NAKS,     /* the peer is often out of resources */
    LOSSES,   /* and the line loses commands */
    LATE_ACK, /* the peer takes 40 % of the time-out period to acknowledge a command */
    BURSTS,   /* four commands at once, and a peer that is tolerant and takes its time */
    WRITES,   /* four writes, of a size that makes one checksum in twenty a special byte */
    EVENTS,   /* the action enables AERs, and an event follows */
    PAUSES,   /* the action is a Pause, and the drive then has a command to send */
    LOGINS,   /* the action is a login, with some traffic between */
} occasion_t;

typedef struct {
    sim_breach_t about;
    sim_bug_t bug;
    sim_actor_t actor;
    sim_action_t action;
    occasion_t occasion;
} row_t;

#define ON_ANYTHING SELF, SIM_DO_INQUIRY, USUAL
#define ON_SPECIALS SELF, SIM_DO_WRITE_BUFFER, USUAL /* its data holds all three */
#define ON_REQUESTS PEER, SIM_DO_INQUIRY, USUAL
#define ON_NAKS     SELF, SIM_DO_INQUIRY, NAKS

static const row_t rows[] = {
    {EITHER("checksum-seed"), {SIM_BUG_CHECKSUM_SEED, 0}, ON_ANYTHING},
    {EITHER("checksum-without-header"), {SIM_BUG_CHECKSUM_OF_PAYLOAD, 0}, ON_ANYTHING},
    {EITHER("checksum-with-sof"), {SIM_BUG_CHECKSUM_WITH_SOF, 0}, ON_ANYTHING},
    {EITHER("checksum-after-stuffing"), {SIM_BUG_CHECKSUM_STUFFED, 0}, ON_SPECIALS},
    {EITHER("checksum-sum"), {SIM_BUG_CHECKSUM_SUM, 0}, ON_ANYTHING},
    {EITHER("checksum-unstuffed"),
     {SIM_BUG_CHECKSUM_UNSTUFFED, 0},
     SELF,
     SIM_DO_WRITE_BUFFER,
     WRITES},
    {EITHER("sof-unstuffed"), {SIM_BUG_UNSTUFFED, ADT_SOF}, ON_SPECIALS},
    {EITHER("eof-unstuffed"), {SIM_BUG_UNSTUFFED, ADT_EOF}, ON_SPECIALS},
    {EITHER("escape-unstuffed"), {SIM_BUG_UNSTUFFED, ADT_ESCAPE}, ON_SPECIALS},
    {EITHER("escape-without-xor"), {SIM_BUG_ESCAPE_WITHOUT_XOR, 0}, ON_SPECIALS},
    {EITHER("size-with-header"), {SIM_BUG_SIZE_PLUS, ADT_HEADER_SIZE}, ON_ANYTHING},
    {EITHER("size-with-checksum"), {SIM_BUG_SIZE_PLUS, 1}, ON_ANYTHING},
    {EITHER("size-after-stuffing"), {SIM_BUG_SIZE_STUFFED, 0}, ON_SPECIALS},
    {EITHER("size-swapped"), {SIM_BUG_SIZE_SWAPPED, 0}, ON_ANYTHING},

    {EITHER("ack-next-number"), {SIM_BUG_ACK_NEXT, 0}, ON_REQUESTS},
    {EITHER("ack-number-zero"), {SIM_BUG_ACK_ZERO, 0}, ON_REQUESTS},
    {EITHER("plain-ack-for-recovery"), {SIM_BUG_PLAIN_ACK, 0}, PEER, SIM_DO_INQUIRY, NAKS},
    {EITHER("nop-unacknowledged"), {SIM_BUG_NO_ACK, ADT_IU_NOP}, PEER, SIM_DO_NOP, USUAL},
    {DRIVE("pause-unacknowledged"), {SIM_BUG_NO_ACK, ADT_IU_PAUSE}, PEER, SIM_DO_PAUSE, USUAL},
    {DRIVE("poll-unacknowledged"), {SIM_BUG_NO_ACK, ADT_IU_VHF_REQUEST}, PEER, SIM_DO_POLL, USUAL},
    {EITHER("data-unacknowledged"), {SIM_BUG_NO_ACK, ADT_IU_DATA}, SELF, SIM_DO_INQUIRY, USUAL},
    {AUTOMATION("aer-unacknowledged"),
     {SIM_BUG_NO_ACK, ADT_IU_AER},
     SELF,
     SIM_DO_ENABLE_AER,
     EVENTS},

    {EITHER("ack-offset-ignored"), {SIM_BUG_OFFSET, 0}, SELF, SIM_DO_TEST_UNIT_READY, BURSTS},
    {EITHER("nak-taken-for-ack"), {SIM_BUG_NAK_AS_ACK, 0}, ON_NAKS},
    {EITHER("retransmits-without-recovery"),
     {SIM_BUG_NO_RECOVERY, 0},
     SELF,
     SIM_DO_INQUIRY,
     LOSSES},
    {EITHER("recovery-next-number"), {SIM_BUG_RECOVERY_NEXT, 0}, ON_NAKS},
    {EITHER("timeout-too-short"), {SIM_BUG_SHORT_TIMEOUT, 0}, SELF, SIM_DO_INQUIRY, LATE_ACK},
    {EITHER("numbers-kept-after-aoe"), {SIM_BUG_NUMBERS_KEPT, 0}, PEER, SIM_DO_LOGIN_AOE, LOGINS},
    {EITHER("numbers-wrap-to-zero"), {SIM_BUG_WRAP_TO_ZERO, 0}, ON_ANYTHING},
    {EITHER("x-origin-names-sender"), {SIM_BUG_ORIGIN_IS_SENDER, 0}, ON_REQUESTS},
    {DRIVE("pause-ignored"), {SIM_BUG_PAUSE_IGNORED, 0}, PEER, SIM_DO_PAUSE, PAUSES},

    /* The standard sets no deadline for these. */
    {{"poll-unanswered", false, true, false, "unanswered"},
     {SIM_BUG_NO_RESPONSE, ADT_IU_VHF_REQUEST},
     PEER,
     SIM_DO_POLL,
     USUAL},
    {{"inquiry-unanswered", true, true, false, "unanswered"},
     {SIM_BUG_NO_RESPONSE, SIM_INQUIRY},
     ON_REQUESTS},
    {{"nak-ignored", true, true, false, "slow-port"}, {SIM_BUG_NAK_IGNORED, 0}, ON_NAKS},
    {{"rate-kept", true, true, true, "rate-mismatch"}, {SIM_BUG_RATE_KEPT, 0}, ON_REQUESTS},
};

const sim_breach_t *
sim_bug(size_t index)
{
    return index < G_N_ELEMENTS(rows) ? &rows[index].about : NULL;
}

static const row_t *
find(const char *name)
{
    return (const row_t *)sim_find(sim_bug, name);
}

sim_bug_t
sim_bug_named(const char *name)
{
    return find(name)->bug;
}

static void
write_script(sim_config_t *config, const row_t *row, adt_role_t actor)
{
    const int64_t first = config->bug_time + SIM_MS(1000);
    const bool writes = row->occasion == WRITES;
    const uint32_t size = actor == ADT_ROLE_DRIVE ? 0x09 : 0x89; /* makes up for X_ORIGIN */
    sim_step_t *step = memset(config->script, 0, sizeof config->script);

    for (unsigned i = 0; i < (row->occasion == BURSTS || writes ? SIM_WINDOW : 1); i++) {
        *step++ = (sim_step_t){first, actor, row->action, writes ? size : SIM_BREACH_BUFFER};
    }
    if (row->occasion == EVENTS) {
        *step = (sim_step_t){.time = first + SIM_MS(300), .action = SIM_DO_CLEANING};
    } else if (row->occasion == PAUSES || row->occasion == LOGINS) {
        *step = (sim_step_t){first + SIM_MS(100), config->breacher, SIM_DO_INQUIRY, 0};
    }
    config->script_period = first + SIM_MS(row->occasion == LOGINS ? 4000 : 500);
}

void
sim_config_provoke(sim_config_t *config)
{
    const row_t *row = find(config->bug);

    g_return_if_fail(row != NULL);

    const adt_role_t actor =
        row->actor == SELF ? config->breacher : adt_role_peer(config->breacher);
    const sim_fault_t usual = {.sender = actor, .iu = ADT_IU_COMMAND, .count = SIM_ALWAYS};
    const int64_t period = adt_ack_timeout(config->baud, config->max_payload, config->ack_offset);
    sim_fault_t *faults = memset(config->faults, 0, sizeof config->faults);

    write_script(config, row, actor);
    faults[0] = faults[1] = usual;
    if (row->occasion == NAKS || row->occasion == LOSSES) {
        faults[0].effect = SIM_FAULT_BUSY;
        faults[0].chance = 0.5;
        faults[1].effect = row->occasion == LOSSES ? SIM_FAULT_DROP : SIM_FAULT_NONE;
        faults[1].chance = 0.3;
    } else if (row->occasion == LATE_ACK || row->occasion == BURSTS) {
        faults[0].effect = SIM_FAULT_STALL;
        faults[0].delay = period * 2 / 5;
    }
    config->tolerant |= row->occasion == BURSTS;
    if (config->workload == SIM_WORKLOAD_NONE) {
        config->workload = SIM_WORKLOAD_POLLING;
    }
    config->poll_interval = MAX(config->poll_interval, SIM_MS(500));
    config->gap = MAX(config->gap, SIM_MS(500));
    config->login_delay = MAX(config->login_delay, SIM_MS(500));
    if (config->duration == 0) {
        config->duration = config->bug_time + SIM_MS(90000) + 60 * period;
    }
    if (config->max_frames == 0) {
        config->max_frames = MAX_FRAMES;
    }
}

static size_t
count_specials(const uint8_t *bytes, size_t length)
{
    size_t count = 0;

    for (size_t i = 0; i < length; i++) {
        count += adt_is_special(bytes[i]);
    }
    return count;
}

static uint16_t
size_field(sim_bug_t bug, const uint8_t *payload, uint16_t size)
{
    switch (bug.kind) {
    case SIM_BUG_SIZE_PLUS:
        return (uint16_t)(size + bug.detail);
    case SIM_BUG_SIZE_STUFFED:
        return (uint16_t)(size + count_specials(payload, size));
    case SIM_BUG_SIZE_SWAPPED:
        return (uint16_t)(size << 8 | size >> 8);
    default:
        return size;
    }
}

static uint8_t
checksum(sim_bug_t bug, const uint8_t *bytes, size_t length)
{
    const uint8_t right = adt_checksum(bytes, length);
    uint8_t sum = 0;

    switch (bug.kind) {
    case SIM_BUG_CHECKSUM_SEED:
        return (uint8_t)~right;
    case SIM_BUG_CHECKSUM_OF_PAYLOAD:
        return adt_checksum(bytes + ADT_HEADER_SIZE, length - ADT_HEADER_SIZE);
    case SIM_BUG_CHECKSUM_WITH_SOF:
        return right ^ ADT_SOF;
    case SIM_BUG_CHECKSUM_STUFFED:
        return count_specials(bytes, length) % 2 == 0 ? right : right ^ ADT_ESCAPE ^ ADT_ESCAPE_XOR;
    case SIM_BUG_CHECKSUM_SUM:
        for (size_t i = 0; i < length; i++) {
            sum = (uint8_t)(sum + bytes[i]);
        }
        return (uint8_t)~sum;
    default:
        return right;
    }
}

/* Writes a frame's wire form again, as the port's encoder would. */
void
sim_bug_encode(const sim_port_t *port, sim_frame_t *frame, uint8_t *wire)
{
    const sim_bug_t bug = port->bug;
    const size_t last = ADT_HEADER_SIZE + (size_t)frame->header.payload_size;
    g_autofree uint8_t *bytes = g_memdup2(frame->payload - ADT_HEADER_SIZE, last + 1);
    g_autofree uint8_t *right = g_memdup2(wire, frame->length);
    size_t length = 1;

    adt_put16(bytes + 2, size_field(bug, frame->payload, frame->header.payload_size));
    bytes[last] = checksum(bug, bytes, last);
    for (size_t i = 0; i <= last; i++) {
        const bool bare = (bug.kind == SIM_BUG_UNSTUFFED && bytes[i] == bug.detail) ||
                          (bug.kind == SIM_BUG_CHECKSUM_UNSTUFFED && i == last);

        if (adt_is_special(bytes[i]) && !bare) {
            wire[length++] = ADT_ESCAPE;
            bytes[i] ^= bug.kind == SIM_BUG_ESCAPE_WITHOUT_XOR ? 0 : ADT_ESCAPE_XOR;
        }
        wire[length++] = bytes[i];
    }
    wire[length++] = ADT_EOF;
    frame->malformed = length != frame->length || memcmp(wire, right, length) != 0;
    frame->breach |= frame->malformed;
    frame->length = length;
}

/* Seeded runs: whatever the line does, both ports keep the rules and finish their work.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "referee.h"
#include "wire/bytes.h"
#include "wire/deframer.h"

enum {
    RUNS = 660,
    THOROUGH_RUNS = 33000, /* with -m thorough */
};

/* Seeds cover every rate and TCP, every offset, both readings of B.8, and loss up to 10 %. */
static sim_config_t
random_config(uint32_t seed)
{
    static const uint16_t payloads[] = {256, 1024, 257, 512, SIM_MAX_PAYLOAD};
    sim_config_t config = referee_config(seed);

    config.exchanges = 80;
    config.max_payload = payloads[seed % 13 % G_N_ELEMENTS(payloads)];
    config.refusal_uses_number = seed % 2 == 0 ? SIM_YES : SIM_NO;
    config.drop = config.corrupt = 0.0125 * (seed % 5);
    config.delay = config.busy = config.refuse = seed % 5 != 0 ? 0.02 : 0;
    config.max_delay = seed % 7 == 0 ? SIM_MS(3000) : SIM_MS(50);
    return config;
}

static void
compare_piece(const adt_piece_t *piece, void *context)
{
    const sim_frame_t **frame = context;

    g_assert_true(piece->is_frame && piece->damage == 0);
    g_assert_cmpmem(piece->bytes + ADT_HEADER_SIZE, piece->length - ADT_MIN_FRAME,
                    (*frame)->payload, (*frame)->header.payload_size);
    *frame = NULL;
}

/* Frames are well formed, take ten bit times a byte, and keep their order on each wire. */
static void
check_line(const sim_record_t *record)
{
    const sim_frame_t *undecoded = NULL;
    adt_deframer_t *deframer = adt_deframer_new(compare_piece, &undecoded);
    int64_t sent[3] = {0};
    int64_t arrived[3] = {0};

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = undecoded = record->frames->pdata[i];

        adt_deframer_feed(deframer, &(adt_chunk_t){.bytes = frame->wire, .length = frame->length});
        g_assert_null(undecoded);
        g_assert_cmpint(frame->start, >=, sent[frame->sender]);
        g_assert_cmpint(frame->time, >=, sent[adt_role_peer(frame->sender)]);
        sent[frame->sender] = frame->time;
        if (frame->baud != 0) {
            g_assert_cmpfloat_with_epsilon((double)(frame->time - frame->start),
                                           1e10 * (double)frame->length / frame->baud, 2);
        }
        if (frame->fate != SIM_FATE_DROPPED) {
            g_assert_cmpint(frame->arrival, >=, arrived[frame->sender]);
            arrived[frame->sender] = frame->arrival;
        }
    }
    adt_deframer_free(deframer);
}

/* 8.1.5, 8.1.6: whatever the line does, the data that a port accepts is whole, in order, and was
 * asked for. */
static void
check_data(const sim_record_t *record)
{
    g_autofree uint32_t *accepted = g_new0(uint32_t, record->exchanges->len + 1);
    g_autofree uint32_t *granted = g_new0(uint32_t, record->exchanges->len + 1);

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];
        const uint64_t n = frame->exchange != NULL ? frame->exchange->number : 0;

        if (frame->handling != SIM_HANDLING_ACCEPTED) {
            continue;
        }
        if (frame->iu == ADT_IU_COMMAND || frame->iu == ADT_IU_COMMAND_EXPANDED) {
            granted[n] = adt_get32(frame->payload + (frame->iu == ADT_IU_COMMAND ? 20 : 4));
        } else if (frame->iu == ADT_IU_TRANSFER_READY) {
            g_assert_cmpuint(adt_get32(frame->payload), ==, granted[n]);
            g_assert_cmpuint(granted[n] % 4, ==, 0);
            granted[n] += adt_get32(frame->payload + 4);
        } else if (frame->iu == ADT_IU_DATA) {
            g_assert_cmpuint(adt_get32(frame->payload), ==, accepted[n]);
            accepted[n] += adt_get32(frame->payload + 4);
            g_assert_cmpuint(accepted[n], <=, granted[n]);
        } else if (frame->iu == ADT_IU_RESPONSE && frame->exchange != NULL) {
            g_assert_cmpuint(accepted[n], ==, frame->exchange->data_length);
        }
    }
}

static void
check_ports(const sim_config_t *config, const sim_record_t *record)
{
    referee_assert_conforms(config, record, ADT_ROLE_AUTOMATION);
    referee_assert_conforms(config, record, ADT_ROLE_DRIVE);
}

static void
test_conformance(void)
{
    unsigned ius[ADT_IU_RESERVED + 1] = {0};
    unsigned outcomes[SIM_OUTCOME_ABANDONED + 1] = {0};
    unsigned kinds = 0;

    for (uint32_t seed = 0; seed < (g_test_thorough() ? THOROUGH_RUNS : RUNS); seed++) {
        const sim_config_t config = random_config(seed);
        g_autoptr(sim_t) sim = sim_new(&config);
        const sim_record_t *record = sim_run(sim);

        check_ports(&config, record);
        check_line(record);
        check_data(record);
        for (guint i = 0; i < record->frames->len; i++) {
            kinds += ius[frame_numbered(record, i + 1)->iu]++ == 0;
        }
        for (guint i = 0; i < record->exchanges->len; i++) {
            outcomes[((const sim_exchange_t *)record->exchanges->pdata[i])->outcome]++;
        }
    }
    g_assert_cmpuint(kinds, ==, 11 + 6 + 6); /* tables 51, 60 and 71 */
    g_assert_cmpuint(ius[ADT_IU_RESERVED] + ius[ADT_IU_VENDOR], ==, 0);
    g_assert_cmpuint(outcomes[SIM_OUTCOME_OPEN], ==, 0); /* no deadlock */
    for (size_t i = SIM_OUTCOME_COMPLETED; i < G_N_ELEMENTS(outcomes); i++) {
        g_assert_cmpuint(outcomes[i], >, 0);
    }
}

typedef struct {
    size_t bytes;
    unsigned damaged;
    unsigned longer;
    unsigned shorter;
    unsigned without_delimiter;
    unsigned misheard; /* with a good checksum and the right length */
    unsigned wrong_length;
} harm_t;

static void
count_harm(harm_t *harm, const sim_frame_t *frame)
{
    const sim_frame_t *received = frame->received;

    harm->bytes += frame->length;
    if (frame->fate != SIM_FATE_CORRUPTED) {
        return;
    }
    harm->damaged++;
    harm->longer += frame->heard_length > frame->length;
    harm->shorter += frame->heard_length < frame->length;
    harm->without_delimiter +=
        frame->heard[0] != ADT_SOF || frame->heard[frame->heard_length - 1] != ADT_EOF;
    if (received == NULL) {
        g_assert_cmpint(frame->handling, ==, SIM_HANDLING_NONE);
    } else if (received->excess != 0) {
        g_assert_true(frame->handling == SIM_HANDLING_NAKED ||
                      frame->handling == SIM_HANDLING_IGNORED);
        harm->wrong_length++;
    } else {
        harm->misheard += received != frame && frame->handling == SIM_HANDLING_ACCEPTED;
    }
}

/* The referee holds each port to what it heard. */
static void
test_byte_errors(void)
{
    harm_t harm = {0};

    for (uint32_t seed = 0; seed < (g_test_thorough() ? THOROUGH_RUNS : RUNS) / 3; seed++) {
        sim_config_t config = referee_config(seed);

        config.exchanges = 80;
        config.byte_errors = 0.002;

        g_autoptr(sim_t) sim = sim_new(&config);
        const sim_record_t *record = sim_run(sim);

        check_ports(&config, record);
        for (guint i = 0; i < record->frames->len; i++) {
            count_harm(&harm, record->frames->pdata[i]);
        }
        for (guint i = 0; i < record->exchanges->len; i++) {
            const sim_exchange_t *exchange = record->exchanges->pdata[i];

            g_assert_cmpint(exchange->outcome, !=, SIM_OUTCOME_OPEN);
        }
    }
    /* Fewer frames than bytes are hit, since a long frame may be hit twice. */
    g_assert_cmpfloat_with_epsilon(harm.damaged / (double)harm.bytes, 0.0015, 0.0005);
    g_assert_cmpuint(MIN(harm.longer, harm.shorter), >, harm.damaged / 10);
    g_assert_cmpuint(MIN(harm.without_delimiter, MIN(harm.misheard, harm.wrong_length)), >, 50);
}

static void
test_repeatable(void)
{
    sim_config_t config = random_config(4);
    g_autoptr(sim_t) recorded = sim_new(&config);
    const sim_record_t *record = sim_run(recorded);
    const sim_frame_t *frame;
    guint count = 0;

    config.record = false;

    g_autoptr(sim_t) sim = sim_new(&config);

    while ((frame = sim_next(sim)) != NULL) {
        const sim_frame_t *first = frame_numbered(record, ++count);

        g_assert_cmpint(frame->time, ==, first->time);
        g_assert_cmpmem(frame->wire, frame->length, first->wire, first->length);
    }
    g_assert_cmpuint(count, ==, record->frames->len);
    g_assert_cmpuint(sim_record(sim)->frames->len + sim_record(sim)->exchanges->len, ==, 0);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/sim/conformance", test_conformance);
    g_test_add_func("/sim/byte-errors", test_byte_errors);
    g_test_add_func("/sim/repeatable", test_repeatable);
    return g_test_run();
}

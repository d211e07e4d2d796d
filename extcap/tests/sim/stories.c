/* Each story shows on the wire as its name says, and neither port breaks a rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "referee.h"
#include "wire/bytes.h"

enum {
    RUNS = 11,
    THOROUGH_RUNS = 132, /* with -m thorough */
    ANY = G_MAXINT,
};

/* What is counted of a run. "It" is the port that the story is about. */
typedef enum {
    ITS_FRAMES = 1,
    ITS_SILENCE, /* the longest, in seconds, up to the other's last frame */
    ITS_LAST,    /* the second of its last frame */
    ITS_LOGINS,  /* that it started with AOE, but for the first */
    ITS_LOGOUTS,
    ITS_NAKS,         /* as a share of its acknowledgements, in percent */
    ITS_DAMAGED,      /* frames */
    OTHERS_DAMAGED,   /* likewise */
    OTHERS_LAST,      /* the second of the other port's last frame */
    LATE_ACKS,        /* of its own, after the time-out period */
    POLLS,            /* that were answered */
    BUSY_POLLS,       /* with an activity */
    LAST_VHF,         /* byte 3 of the last VHF data */
    COMMANDS_NAKED,   /* as a share of the transmissions of the other's commands, in percent */
    COMMANDS_HUNG,    /* acknowledged, and never answered */
    COMMANDS_ABORTED, /* by task management */
    COMMANDS_GOOD,
    LONGEST_COMMAND, /* in seconds */
    SENSE,           /* key and ASC of the last CHECK CONDITION */
    PARAMETER,       /* the start of the first parameter of the last log page, up to 4 bytes */
    MEASURES,
} measure_t;

typedef struct {
    const char *name;
    struct {
        measure_t measure;
        int64_t least;
        int64_t most;
    } ranges[4];
} plot_t;

static const plot_t plots[] = {
    {"dead", {{ITS_FRAMES, 0, 0}, {OTHERS_LAST, 55, 60}}},
    {"refuses-logins", {{ITS_NAKS, 100, 100}, {ITS_LAST, 55, 60}}},
    {"falls-silent", {{ITS_LAST, 0, 3}, {ITS_FRAMES, 3, ANY}, {OTHERS_LAST, 85, 90}}},
    {"silent-for-a-while", {{ITS_SILENCE, 29, 36}, {ITS_LAST, 55, 60}}},
    {"hung-command", {{COMMANDS_HUNG, 1, 1}, {COMMANDS_ABORTED, 0, 0}, {POLLS, 290, 300}}},
    {"hung-command-aborted",
     {{COMMANDS_HUNG, 1, 1}, {COMMANDS_ABORTED, 1, 1}, {COMMANDS_GOOD, 1, 1}, {POLLS, 190, 200}}},
    {"login-loop", {{ITS_LOGINS, 40, ANY}}},
    {"refuses-commands", {{COMMANDS_NAKED, 90, 100}, {COMMANDS_GOOD, 3, 3}, {POLLS, 110, 120}}},
    {"refuses-most-commands", {{COMMANDS_NAKED, 50, 95}, {COMMANDS_GOOD, 4, 30}}},
    {"mostly-busy", {{COMMANDS_NAKED, 65, 90}, {COMMANDS_GOOD, 55, 60}}},
    {"power-cycle", {{ITS_LOGINS, 1, 2}, {POLLS, 45, 60}}},
    {"slow-to-acknowledge", {{LATE_ACKS, 10, ANY}, {COMMANDS_GOOD, 10, 15}}},
    {"slow-to-answer-polls", {{LATE_ACKS, 10, ANY}, {POLLS, 15, ANY}}},
    {"noisy-wire", {{ITS_DAMAGED, 5, ANY}, {OTHERS_DAMAGED, 0, 0}}},
    {"hardware-error", {{SENSE, 0x0444, 0x0444}, {COMMANDS_GOOD, 0, 0}}},
    {"medium-error", {{SENSE, 0x0353, 0x0353}, {COMMANDS_GOOD, 0, 0}}},
    {"critical-tapealert", {{PARAMETER, 1 << (32 - 0x1f), 1 << (32 - 0x1f)}}},
    {"asks-for-help", {{LAST_VHF, 0x04, 0x04}, {PARAMETER, 0x09, 0x09}}},
    {"long-load", {{LONGEST_COMMAND, 1200, 1200}, {COMMANDS_GOOD, 1, 1}, {BUSY_POLLS, 590, 600}}},
    {"logout", {{ITS_LOGOUTS, 1, 1}, {POLLS, 30, 40}}},
};

static void
measure_own(const sim_record_t *record, const sim_frame_t *frame, int64_t *values)
{
    values[ITS_FRAMES]++;
    values[ITS_LAST] = frame->time / ADT_NS_PER_S;
    values[ITS_DAMAGED] += frame->fate == SIM_FATE_CORRUPTED;
    values[ITS_NAKS] += frame->iu == ADT_IU_NAK ? 100 : 0;
    values[ITS_LOGOUTS] += frame->iu == ADT_IU_LOGOUT;
    values[ITS_LOGINS] += frame->iu == ADT_IU_LOGIN && frame->opens && frame->time > SIM_MS(300) &&
                          (frame->payload[3] & 0x80) != 0;
    if (frame->iu == ADT_IU_ACK) {
        const sim_frame_t *answered = frame_numbered(record, frame->answers);

        values[LATE_ACKS] += frame->start - answered->time > answered->period;
    } else if (frame->iu == ADT_IU_RESPONSE && frame->payload[1] != 0) {
        values[SENSE] = frame->payload[6] << 8 | frame->payload[16];
    }
}

static void
measure_frames(const sim_record_t *record, adt_role_t port, int64_t *values)
{
    int64_t acknowledgements = 0;
    int64_t commands = 0;

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];

        values[ITS_SILENCE] =
            MAX(values[ITS_SILENCE], frame->time / ADT_NS_PER_S - values[ITS_LAST]);
        if (frame->iu == ADT_IU_VHF_DATA && frame->retransmission_of == 0) {
            values[POLLS]++;
            values[BUSY_POLLS] += frame->payload[2] != 0;
            values[LAST_VHF] = frame->payload[3];
        }
        if (frame->sender == port) {
            measure_own(record, frame, values);
            acknowledgements += frame->answers != 0;
            continue;
        }
        values[OTHERS_LAST] = frame->time / ADT_NS_PER_S;
        values[OTHERS_DAMAGED] += frame->fate == SIM_FATE_CORRUPTED;
        if (frame->iu == ADT_IU_COMMAND) {
            commands++;
            values[COMMANDS_NAKED] += frame->handling == SIM_HANDLING_NAKED ? 100 : 0;
        }
    }
    values[ITS_NAKS] /= MAX(acknowledgements, 1);
    values[COMMANDS_NAKED] /= MAX(commands, 1);
}

static void
measure_commands(const sim_record_t *record, int64_t *values)
{
    for (guint i = 0; i < record->exchanges->len; i++) {
        const sim_exchange_t *command = record->exchanges->pdata[i];

        if (command->iu != ADT_IU_COMMAND) {
            continue;
        }
        values[COMMANDS_HUNG] +=
            command->response == 0 &&
            frame_numbered(record, command->request)->handling == SIM_HANDLING_ACCEPTED;
        values[COMMANDS_ABORTED] += command->outcome == SIM_OUTCOME_ABORTED_BY_TASK_MANAGEMENT;
        values[COMMANDS_GOOD] += command->response != 0 && command->status == 0;
        values[LONGEST_COMMAND] =
            MAX(values[LONGEST_COMMAND],
                (command->response_time - command->request_time) / ADT_NS_PER_S);
        if (command->opcode == 0x4d && command->data_length > 8) {
            const uint8_t *value = command->data->data + 8;

            values[PARAMETER] = command->data_length >= 12 ? adt_get32(value) : value[0];
        }
    }
}

static void
check_run(const sim_config_t *config, adt_role_t port, const plot_t *plot)
{
    g_autoptr(sim_t) sim = sim_new(config);
    const sim_record_t *record = sim_run(sim);
    int64_t values[MEASURES] = {0};

    referee_assert_conforms(config, record, ADT_ROLE_AUTOMATION);
    referee_assert_conforms(config, record, ADT_ROLE_DRIVE);
    measure_frames(record, port, values);
    measure_commands(record, values);
    for (size_t i = 0; i < G_N_ELEMENTS(plot->ranges); i++) {
        const int64_t value = values[plot->ranges[i].measure];

        if (value < plot->ranges[i].least || value > plot->ranges[i].most) {
            g_test_fail_printf("seed %u: measure %zu is %" G_GINT64_FORMAT, config->seed, i, value);
        }
    }
}

static void
test_story(const void *data)
{
    const plot_t *plot = data;
    const sim_breach_t *story = sim_story((size_t)(plot - plots));

    g_assert_cmpstr(story->name, ==, plot->name);
    for (uint32_t seed = 0; seed < (g_test_thorough() ? THOROUGH_RUNS : RUNS); seed++) {
        sim_config_t config = referee_config(seed);
        const adt_role_t port = referee_choose(story, seed);

        sim_config_story(&config, story->name, port);
        if (config.baud != 0 || !story->serial_only) {
            check_run(&config, port, plot);
        }
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_assert_null(sim_story(G_N_ELEMENTS(plots)));
    for (size_t i = 0; i < G_N_ELEMENTS(plots); i++) {
        g_autofree char *path = g_strconcat("/story/", plots[i].name, NULL);

        g_test_add_data_func(path, &plots[i], test_story);
    }
    return g_test_run();
}

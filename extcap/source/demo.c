/* adtdump demo: the simulated link, in real time or as fast as it will go.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/sim.h"
#include "source/source.h"

enum {
    MAX_DURATION_S = 366 * 24 * 3600,
};

typedef struct {
    const char *name;
    const char *label;
    sim_config_t config; /* but for the seed, and for the simulator's defaults of the link */
} scenario_t;

typedef struct {
    adt_capture_t *capture;
    adt_feed_t *feed;
    adt_timer_t *timer; /* NULL unless live */
    sim_t *sim;
    const sim_frame_t *next;
    int64_t epoch;    /* the time of day at which the simulator's clock began */
    int64_t duration; /* by the simulator's clock */
    uint32_t baud;
    adt_iu_t last_request;
} demo_t;

#define POLLING                                                                                    \
    .workload = SIM_WORKLOAD_POLLING, .poll_interval = SIM_MS(500), .starter = ADT_ROLE_AUTOMATION

static const scenario_t scenarios[] = {
    {"library",
     "A load, a cleaning request, a failed command and a recovery",
     {POLLING,
      .script =
          {
              {.time = SIM_MS(600), .action = SIM_DO_INQUIRY},
              {.time = SIM_MS(800), .action = SIM_DO_ENABLE_AER},
              {.time = SIM_MS(1200), .action = SIM_DO_LOAD}, /* too soon */
              {.time = SIM_MS(2200), .action = SIM_DO_INSERT},
              {.time = SIM_MS(2600), .action = SIM_DO_LOAD},
              {.time = SIM_MS(5600), .action = SIM_DO_LOG_STATUS},
              {.time = SIM_MS(7200), .action = SIM_DO_CLEANING},
              {.time = SIM_MS(7700), .action = SIM_DO_LOG_TAPEALERT},
              {.time = SIM_MS(9200), .action = SIM_DO_READ_ELEMENT_STATUS},
              {.time = SIM_MS(11200), .action = SIM_DO_UNLOAD},
              {.time = SIM_MS(13200), .action = SIM_DO_REMOVE},
              {.time = SIM_MS(17200), .action = SIM_DO_CLEANING},
              {.time = SIM_MS(17700), .action = SIM_DO_LOG_TAPEALERT},
          },
      .script_period = SIM_MS(20000),
      .faults = {{SIM_FAULT_CORRUPT, ADT_ROLE_AUTOMATION, ADT_IU_COMMAND, .after = SIM_MS(5600)}}}},
    {"polling", "A healthy link that is only polled", {POLLING}},
    {"busy", "Every kind of exchange, on a clean line", {.workload = SIM_WORKLOAD_MIXED}},
    {"noisy",
     "Heavy traffic on a line that corrupts frames",
     {.workload = SIM_WORKLOAD_TRAFFIC, .corrupt = 0.02, .busy = 0.01}},
    /* The drive hears neither a poll nor the two Initiate Recovery IUs for it. */
    {"drop-off",
     "A recovery fails, and the ports log in again",
     {POLLING,
      .faults = {{SIM_FAULT_DROP, ADT_ROLE_AUTOMATION, ADT_IU_VHF_REQUEST, .after = SIM_MS(3000)},
                 {SIM_FAULT_DROP, ADT_ROLE_AUTOMATION, ADT_IU_RECOVERY, .after = SIM_MS(3000),
                  .count = 2}}}},
    {"violation",
     "The drive breaks a rule",
     {POLLING, .breach = "sense-missing", .breacher = ADT_ROLE_DRIVE, .breach_time = SIM_MS(2000)}},
    {"hung-command",
     "The drive acknowledges an INQUIRY and never answers it",
     {POLLING, .script = {{.time = SIM_MS(3000), .action = SIM_DO_INQUIRY}},
      .faults = {{SIM_FAULT_HANG, ADT_ROLE_AUTOMATION, ADT_IU_COMMAND, .count = 1}}}},
    {"dead-drive",
     "The drive stops for good, and the library keeps trying to log in",
     {POLLING,
      .script = {{.time = SIM_MS(2900), .role = ADT_ROLE_DRIVE, .action = SIM_DO_FREEZE}}}},
};

static void
list_scenarios(adt_offer_fn offer, void *context)
{
    for (size_t i = 0; i < G_N_ELEMENTS(scenarios); i++) {
        offer(scenarios[i].name, scenarios[i].label, context);
    }
}

static demo_t *
demo_new(const adt_options_t *options, adt_capture_t *capture)
{
    const char *name = adt_value(options, "scenario")->text;
    const sim_config_t usual = sim_config_default();
    sim_config_t config = scenarios[adt_value(options, "scenario")->number].config;
    demo_t *demo = g_new0(demo_t, 1);

    config.seed = (uint32_t)adt_value(options, "seed")->number;
    config.baud = usual.baud;
    config.ack_offset = usual.ack_offset;
    config.max_payload = usual.max_payload;
    g_autofree char *identity = g_strdup_printf("demo %s %" G_GUINT32_FORMAT, name, config.seed);

    demo->capture = capture;
    demo->baud = ADT_DEFAULT_BAUD;
    demo->feed =
        adt_feed_new(capture, &(adt_feed_setup_t){.identity = identity, .baud = demo->baud});
    demo->duration = adt_options_time(options, "duration", MAX_DURATION_S * ADT_NS_PER_S);
    config.end = demo->duration;
    demo->sim = sim_new(&config);
    demo->next = sim_next(demo->sim);
    return demo;
}

static void
demo_free(void *state)
{
    demo_t *demo = state;

    g_clear_pointer(&demo->timer, adt_timer_free);
    adt_feed_free(demo->feed);
    sim_free(demo->sim);
    g_free(demo);
}

static adt_rate_cause_t
rate_cause(adt_iu_t last_request)
{
    switch (last_request) {
    case ADT_IU_LOGOUT:
        return ADT_RATE_LOGOUT;
    case ADT_IU_RESET:
        return ADT_RATE_RESET;
    case ADT_IU_RECOVERY:
        return ADT_RATE_RECOVERY_FAILED;
    default:
        return ADT_RATE_LOGIN;
    }
}

static bool
has_next(const demo_t *demo)
{
    return demo->next != NULL && demo->next->time <= demo->duration;
}

/* The tap is an ideal one, which is always at the sender's rate and sees what the line corrupts. */
static void
write_next(demo_t *demo)
{
    const sim_frame_t *frame = demo->next;
    const adt_chunk_t chunk = {.bytes =
                                   frame->fate == SIM_FATE_CORRUPTED ? frame->heard : frame->wire,
                               .length = frame->length,
                               .time = demo->epoch + frame->time,
                               .baud = frame->baud};

    if (frame->baud != demo->baud) {
        demo->baud = frame->baud;
        adt_feed_set_rate(demo->feed, chunk.time, frame->baud, rate_cause(demo->last_request));
    }
    if (!adt_iu_is_acknowledgement(frame->iu)) {
        demo->last_request = frame->iu;
    }
    adt_feed_bytes(demo->feed, (adt_from_t)frame->sender, &chunk);
    demo->next = sim_next(demo->sim);
}

static void
on_due(void *context)
{
    demo_t *demo = context;
    const int64_t elapsed = adt_now() - demo->epoch;

    while (has_next(demo) && demo->next->time <= elapsed) {
        write_next(demo);
    }
    if (elapsed >= demo->duration) {
        adt_capture_end(demo->capture, NULL);
    } else {
        adt_timer_set(demo->timer,
                      demo->epoch + (has_next(demo) ? demo->next->time : demo->duration));
    }
}

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error G_GNUC_UNUSED)
{
    demo_t *demo = demo_new(options, capture);

    demo->epoch = adt_now();
    demo->timer = adt_timer_new(on_due, demo);
    adt_timer_set(demo->timer, demo->epoch);
    return demo;
}

static bool
run(const adt_options_t *options, adt_capture_t *capture, GError **error G_GNUC_UNUSED)
{
    demo_t *demo = demo_new(options, capture);

    while (has_next(demo) && !adt_capture_stopping(capture)) {
        write_next(demo);
    }
    demo_free(demo);
    return true;
}

static bool
is_fast(const adt_options_t *options)
{
    return adt_value(options, "fast")->flag;
}

static bool
check(const adt_options_t *options, GError **error)
{
    if (is_fast(options) && adt_value(options, "duration")->text == NULL) {
        return adt_usage_error(error, "--fast would fill the disk; give --duration as well");
    }
    return true;
}

static const adt_option_t demo_options[] = {
    {.name = "scenario",
     .type = ADT_OPTION_CHOICE,
     .argument = "NAME",
     .label = "Scenario",
     .help = "What happens on the simulated link.",
     .preset = "library",
     .list = list_scenarios},
    {.name = "seed",
     .type = ADT_OPTION_NUMBER,
     .argument = "N",
     .label = "Seed",
     .help = "Decides all that is left to chance. The same seed gives the same frames.",
     .preset = "1",
     .most = UINT32_MAX},
    {.name = "duration",
     .type = ADT_OPTION_SECONDS,
     .flags = ADT_OPTION_NO_DIALOG,
     .argument = "SECONDS",
     .help = "End after this much of the link's time.",
     .most = MAX_DURATION_S},
    {.name = "fast",
     .type = ADT_OPTION_FLAG,
     .flags = ADT_OPTION_NO_DIALOG,
     .help = "Do not keep to real time, and date the frames from 1970. Needs --duration."},
    {.name = NULL},
};

const adt_source_t adt_demo_source = {
    .command = "demo",
    .interface = "adt-demo",
    .title = "ADT demo (simulated link)",
    .summary = "Capture a simulated library and drive.",
    .usage = "[--scenario NAME] [--seed N]",
    .options = demo_options,
    .check = check,
    .is_offline = is_fast,
    .start = start,
    .stop = demo_free,
    .run = run,
};

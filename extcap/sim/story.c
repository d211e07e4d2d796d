/* Troubles in which no rule is broken, and healthy links that look like them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

#include <string.h>

enum {
    STEPS = 4,
    HARDWARE_B = 0x1f, /* a critical TapeAlert flag */
    SENSE_INTERNAL_FAILURE = 0x044400,
    SENSE_LOAD_FAILED = 0x035300,
};

/* The role of a step and the sender of a fault are IT, the port that the story is about, or OTHER.
 * A fault starts at SIM_STORY_TIME, unless it hits logins. */
#define IT    ADT_ROLE_DRIVE
#define OTHER ADT_ROLE_AUTOMATION

typedef struct {
    sim_breach_t about;
    int64_t seconds;
    sim_step_t script[STEPS];
    int64_t period;
    sim_fault_t fault; /* without a delay, a stall lasts one and a half time-out periods */
    bool traffic;      /* both ports make requests; otherwise the library polls */
    double byte_errors;
    int64_t load_time;
    uint32_t load_sense;
} story_t;

/* clang-format off */
#define ANY(name, incident)      {name, true, true, false, incident}
#define OF_DRIVE(name, incident) {name, false, true, false, incident}
#define AT(ms, role, action)     {SIM_STORY_TIME + SIM_MS(ms), role, SIM_DO_##action, 0}
#define ASKS_OFTEN               {{SIM_MS(900), OTHER, SIM_DO_INQUIRY, 0}}, .period = SIM_MS(1000)
#define LOADS                    {AT(0, IT, INSERT), AT(300, OTHER, LOAD)}
#define EVERY(effect, iu)        SIM_FAULT_##effect, OTHER, ADT_IU_##iu, .count = SIM_ALWAYS

static const story_t stories[] = {
    {ANY("dead", "never-up"), 60, .script = {{0, IT, SIM_DO_FREEZE, 0}}},
    {ANY("refuses-logins", "never-up"), 60, .fault = {EVERY(BUSY, LOGIN)}},
    {ANY("falls-silent", "silence"), 90, .script = {AT(0, IT, FREEZE), AT(1000, OTHER, INQUIRY)}},
    {ANY("silent-for-a-while", "silence"), 60,
     .script = {{SIM_STORY_TIME, IT, SIM_DO_FREEZE, 30000}, AT(1000, OTHER, INQUIRY)}},
    {ANY("hung-command", "unanswered"), 150, {AT(0, OTHER, INQUIRY)},
     .fault = {SIM_FAULT_HANG, OTHER, ADT_IU_COMMAND, .count = 1}},
    {ANY("hung-command-aborted", "unanswered"), 100,
     {AT(0, OTHER, INQUIRY), AT(80000, OTHER, ABORT), AT(85000, OTHER, INQUIRY)},
     .fault = {SIM_FAULT_HANG, OTHER, ADT_IU_COMMAND, .count = 1}},
    {ANY("login-loop", "login-loop"), 30, {{SIM_MS(399), IT, SIM_DO_LOGIN_AOE, 0}},
     .period = SIM_MS(400)},
    {ANY("refuses-commands", "refusals"), 60, ASKS_OFTEN, .fault = {EVERY(REFUSE, COMMAND)}},
    {ANY("refuses-most-commands", "refusals"), 60, ASKS_OFTEN,
     .fault = {EVERY(REFUSE, COMMAND), .chance = 0.8}},
    {ANY("mostly-busy", "refusals"), 60, ASKS_OFTEN,
     .fault = {EVERY(BUSY, COMMAND), .chance = 0.8}},
    {ANY("power-cycle", "restart"), 30, .script = {AT(0, IT, POWER_CYCLE)}},
    {ANY("slow-to-acknowledge", "slow-port"), 90, {AT(0, OTHER, INQUIRY)}, .period = SIM_MS(6000),
     .fault = {EVERY(STALL, COMMAND)}},
    {OF_DRIVE("slow-to-answer-polls", "slow-port"), 60, .fault = {EVERY(STALL, VHF_REQUEST)}},
    {{"noisy-wire", true, true, true, "noise"}, 90, .traffic = true, .byte_errors = 0.001},
    {OF_DRIVE("hardware-error", "device-error"), 40, LOADS, .period = SIM_MS(8000),
     .load_sense = SENSE_INTERNAL_FAILURE},
    {OF_DRIVE("medium-error", "device-error"), 40, LOADS, .period = SIM_MS(8000),
     .load_sense = SENSE_LOAD_FAILED},
    {OF_DRIVE("critical-tapealert", "device-error"), 20,
     .script = {{SIM_STORY_TIME, IT, SIM_DO_ALERT, HARDWARE_B}, AT(1500, OTHER, LOG_TAPEALERT)}},
    {OF_DRIVE("asks-for-help", "device-error"), 20,
     .script = {AT(0, IT, ASK_HELP), AT(1500, OTHER, LOG_RECOVERY)}},
    {OF_DRIVE("long-load", ""), 1260, LOADS, .load_time = SIM_MS(1200000)},
    {ANY("logout", ""), 20, .script = {AT(0, IT, LOGOUT)}},
};
/* clang-format on */

const sim_breach_t *
sim_story(size_t index)
{
    return index < G_N_ELEMENTS(stories) ? &stories[index].about : NULL;
}

void
sim_config_story(sim_config_t *config, const char *name, adt_role_t port)
{
    const story_t *story = (const story_t *)sim_find(sim_story, name);
    const adt_role_t other = adt_role_peer(port);
    sim_fault_t *fault = memset(config->faults, 0, sizeof config->faults);

    g_return_if_fail(story != NULL && sim_may_be(&story->about, port));

    config->starter = other;
    config->workload = story->traffic ? SIM_WORKLOAD_TRAFFIC : SIM_WORKLOAD_POLLING;
    config->poll_interval = SIM_MS(story->load_time != 0 ? 2000 : 500);
    config->gap = config->login_delay = SIM_MS(500);
    config->end = config->duration = story->seconds * ADT_NS_PER_S;
    config->load_time = story->load_time;
    config->load_sense = story->load_sense;
    if (story->byte_errors > 0) {
        config->byte_errors = story->byte_errors;
        config->noisy = port;
    }
    memset(config->script, 0, sizeof config->script);
    for (size_t i = 0; i < STEPS; i++) {
        config->script[i] = story->script[i];
        config->script[i].role = story->script[i].role == IT ? port : other;
    }
    config->script_period = story->period;
    *fault = story->fault;
    fault->sender = fault->sender == IT ? port : other;
    fault->after = fault->iu == ADT_IU_LOGIN ? 0 : SIM_STORY_TIME;
    if (fault->effect == SIM_FAULT_STALL) {
        fault->delay =
            adt_ack_timeout(config->baud, config->max_payload, config->ack_offset) * 3 / 2;
    }
}

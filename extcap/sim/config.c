/* Configurations: the default, those of annex B, and what makes one valid.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

const uint32_t sim_rates[SIM_RATE_COUNT] = {9600,   19200,  38400,  57600,  76800,
                                            115200, 153600, 230400, 460800, 921600};

sim_config_t
sim_config_default(void)
{
    return (sim_config_t){
        .seed = 1,
        .baud = 115200,
        .ack_offset = 2,
        .max_payload = 1024,
        .poll_interval = SIM_MS(100),
        .max_delay = SIM_MS(50),
        .breach_time = SIM_MS(2000),
    };
}

/* How many IUs the drive sends, and what befalls them and their acknowledgements. */
typedef struct {
    unsigned ius;
    sim_fault_t faults[3];
} example_t;

static const example_t annex_b[] = {
    [2] = {1, {{SIM_FAULT_BUSY, .iu = ADT_IU_AER}}},
    [3] = {2, {{SIM_FAULT_BUSY, .iu = ADT_IU_AER}}},
    [4] = {1, {{SIM_FAULT_DROP, .iu = ADT_IU_AER}}},
    [5] = {2, {{SIM_FAULT_DROP, .iu = ADT_IU_ACK}}},
    [6] = {2, {{SIM_FAULT_DROP, .iu = ADT_IU_AER}}},
    [7] = {1, {{SIM_FAULT_REFUSE, .iu = ADT_IU_AER}, {SIM_FAULT_DROP, .iu = ADT_IU_NAK}}},
    [8] = {2, {{SIM_FAULT_REFUSE, .iu = ADT_IU_AER}}},
    [9] = {2,
           {{SIM_FAULT_DROP, .iu = ADT_IU_ACK},
            {SIM_FAULT_BUSY, .iu = ADT_IU_AER, .skip = 1},
            {SIM_FAULT_DROP, .iu = ADT_IU_NAK}}},
    [10] = {1, {{SIM_FAULT_DELAY, .iu = ADT_IU_AER}}},
};

sim_config_t
sim_config_annex_b(unsigned clause, uint8_t frame_number)
{
    sim_config_t config = sim_config_default();
    sim_step_t *step = config.script;

    g_return_val_if_fail(clause >= 2 && clause < G_N_ELEMENTS(annex_b), config);
    g_return_val_if_fail(frame_number >= 1 && frame_number <= 7, config);

    const example_t *example = &annex_b[clause];
    const int64_t period = adt_ack_timeout(config.baud, config.max_payload, config.ack_offset);

    config.workload = SIM_WORKLOAD_NONE;
    config.starter = ADT_ROLE_AUTOMATION;
    config.refusal_uses_number = SIM_YES;
    config.turnaround = SIM_MS(1);
    config.record = true;

    /* The drive's AER Control is its frame 1, and AERs use up the numbers to the one wanted. */
    *step++ = (sim_step_t){.action = SIM_DO_ENABLE_AER};
    for (int i = 0; i < (frame_number + 5) % 7; i++) {
        *step++ = (sim_step_t){.time = SIM_MS(1000 + 100 * i), .action = SIM_DO_CLEANING};
    }
    for (unsigned i = 0; i < example->ius; i++) {
        /* In B.8 the second IU waits for the first to be refused. */
        *step++ = (sim_step_t){.time = SIM_ANNEX_TIME + (clause == 8 ? SIM_MS(50) * i : 0),
                               .action = SIM_DO_CLEANING};
    }
    for (size_t i = 0; i < G_N_ELEMENTS(example->faults); i++) {
        sim_fault_t *fault = &config.faults[i];

        *fault = example->faults[i];
        fault->sender = fault->iu == ADT_IU_AER ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
        fault->after = SIM_ANNEX_TIME;
        fault->delay = period * 3 / 2;
    }
    return config;
}

static const char *
check_breach(const sim_config_t *config, const sim_breach_t *breach)
{
    if (breach == NULL) {
        return "there is no such breach";
    }
    if (!sim_may_be(breach, config->breacher)) {
        return "that port cannot commit that breach";
    }
    return breach->serial_only && config->baud == 0 ? "that breach needs a serial link" : NULL;
}

static const char *
check_script(const sim_config_t *config)
{
    int64_t last = 0;

    for (size_t i = 0; i < SIM_MAX_STEPS && config->script[i].action != SIM_DO_NOTHING; i++) {
        if (config->script[i].time < last) {
            return "the script is not in order of time";
        }
        if (config->script[i].size > 0xffffff) {
            return "a buffer command moves less than 16 MiB";
        }
        if (config->script[i].action == SIM_DO_ALERT && config->script[i].size - 1 >= 64) {
            return "a TapeAlert flag is from 1 to 64";
        }
        last = config->script[i].time;
    }
    return config->script_period != 0 && config->script_period <= last
               ? "the script is longer than its period"
               : NULL;
}

const char *
sim_config_check(const sim_config_t *config)
{
    const char *problem = check_script(config);

    if (problem != NULL) {
        return problem;
    }
    if (config->baud != 0 && (config->baud < ADT_DEFAULT_BAUD || config->baud % 100 != 0 ||
                              config->baud / 100 > UINT16_MAX)) {
        return "the rate must be a multiple of 100 from 9600 to 6553500";
    }
    if (config->ack_offset < 1 || config->ack_offset > 3) {
        return "the ACK offset must be 1, 2 or 3";
    }
    if (config->max_payload < SIM_DEFAULT_PAYLOAD || config->max_payload > SIM_MAX_PAYLOAD) {
        return "the maximum payload must be from 256 to 16384";
    }
    if (config->workload == SIM_WORKLOAD_POLLING && config->poll_interval <= 0) {
        return "polling needs an interval";
    }
    if (config->breach_period != 0 && config->duration == 0 && config->end == 0) {
        return "a repeated breach needs a duration";
    }
    if (config->bug != NULL) {
        return config->breach != NULL ? "a port has a breach or a bug, but not both"
                                      : check_breach(config, sim_find(sim_bug, config->bug));
    }
    return config->breach != NULL ? check_breach(config, sim_find(sim_breach, config->breach))
                                  : NULL;
}

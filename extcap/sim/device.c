/* The devices behind the ports: the commands that each sends, the drive's ADC device server and
 * mechanism, and the library's changer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#include <string.h>

enum {
    TEST_UNIT_READY = 0x00,
    INQUIRY = SIM_INQUIRY,
    LOAD_UNLOAD = 0x1b,
    SEND_DIAGNOSTIC = 0x1d,
    WRITE_BUFFER = 0x3b,
    READ_BUFFER = 0x3c,
    LOG_SENSE = 0x4d,
    MOVE_MEDIUM = 0xa5,
    SECURITY_PROTOCOL_OUT = 0xb5,
    READ_ELEMENT_STATUS = 0xb8,

    SENSE_BECOMING_READY = 0x020401,
    SENSE_LOAD_REQUIRED = 0x020402,
    SENSE_NO_MEDIUM = 0x023a00,
    SENSE_INVALID_OPCODE = 0x052000,
    SENSE_INVALID_FIELD = 0x052400,

    ALLOCATION = 240,
    DEFAULT_BUFFER = 1024,
    DEFAULT_KEY = 32,
    KEY_AT = 20,
    KEY_NAME_SIZE = 8, /* of the whole descriptor */
    DRIVE_ELEMENT = 0x0100,
    SLOT_ELEMENT = 0x1000,

    /* The VHF data descriptor, as a number. */
    VHF_MACC = 0x20000000,
    VHF_CRQST = 0x04000000,
    VHF_DINIT = 0x01000000,
    VHF_RRQST = 0x00000004,
    VHF_TAFC = 0x00000001,
    VHF_MOTION = VHF_MACC | 0x00ffff00,

    /* Its byte 1. */
    EMPTY = 0x20,
    IN_MOUTH = 0x30,
    MOUNTED = 0x17,
    SEATED = 0x04,

    LOADING = 0x02,
    UNLOADING = 0x03,
    REWINDING = 0x08,
};

#define MOTION_STEP SIM_MS(300)

/* A step of the mechanism. The last of a movement has no activity. */
struct sim_motion {
    uint8_t state;
    uint8_t activity;
};

static const sim_motion_t load[] = {{0x10, LOADING}, {0x90, LOADING}, {0x14, LOADING},
                                    {0x94, LOADING}, {0x16, LOADING}, {0x96, LOADING},
                                    {MOUNTED, 0}};
static const sim_motion_t unload[] = {
    {0x96, REWINDING}, {0x94, UNLOADING}, {0x90, UNLOADING}, {IN_MOUTH, 0}};

static const sim_motion_t failed_load[] = {
    {0x10, LOADING}, {0x90, LOADING}, {0x90, UNLOADING}, {IN_MOUTH, 0}};

static int64_t
step_time(const sim_t *sim, uint8_t activity)
{
    return activity == LOADING && sim->config.load_time != 0
               ? sim->config.load_time / (int64_t)(G_N_ELEMENTS(load) - 1)
               : MOTION_STEP;
}

static uint8_t
load_state(const sim_t *sim)
{
    return (uint8_t)(sim->drive.vhf >> 16);
}

static void
set_vhf(sim_t *sim, uint32_t vhf)
{
    sim_drive_t *drive = &sim->drive;
    sim_port_t *port = sim_port(sim, ADT_ROLE_DRIVE);
    const uint32_t changed = drive->vhf ^ vhf;

    drive->vhf = vhf;
    if ((changed & drive->aer_mask) != 0) {
        sim_queue(port, (sim_job_t){.report = ADT_IU_AER, .value = vhf}, false);
    }
    if ((changed & drive->expanded_mask) != 0) {
        sim_queue(port, (sim_job_t){.report = ADT_IU_AER_EXPANDED, .value = vhf}, false);
    }
}

static void
move_to(sim_t *sim, uint8_t state, uint8_t activity)
{
    set_vhf(sim, (sim->drive.vhf & ~(uint32_t)VHF_MOTION) | ((state & SEATED) != 0 ? VHF_MACC : 0) |
                     (uint32_t)state << 16 | (uint32_t)activity << 8);
}

void
sim_drive_init(sim_t *sim)
{
    sim->drive.vhf = VHF_DINIT | EMPTY << 16;
}

void
sim_drive_handle(sim_t *sim, sim_action_t action, uint32_t flag)
{
    if (action == SIM_DO_ALERT) {
        sim->drive.alerts |= UINT64_C(1) << (64 - flag);
        set_vhf(sim, sim->drive.vhf | VHF_TAFC);
    } else if (action == SIM_DO_ASK_HELP) {
        set_vhf(sim, sim->drive.vhf | VHF_RRQST);
    } else if (action == SIM_DO_CLEANING) {
        set_vhf(sim, (sim->drive.vhf ^ VHF_CRQST) | VHF_TAFC);
    } else if (action == SIM_DO_INSERT && load_state(sim) == EMPTY) {
        move_to(sim, IN_MOUTH, 0);
    } else if (action == SIM_DO_REMOVE && load_state(sim) == IN_MOUTH) {
        move_to(sim, EMPTY, 0);
    }
}

void
sim_drive_tick(sim_t *sim)
{
    sim_drive_t *drive = &sim->drive;
    const sim_motion_t *step = drive->motion;

    if (step != NULL && sim->now >= drive->motion_time) {
        move_to(sim, step->state, step->activity);
        drive->motion = step->activity != 0 ? step + 1 : NULL;
        drive->motion_time = step->activity != 0 ? sim->now + step_time(sim, step->activity) : 0;
    }
}

uint8_t
sim_buffer_byte(uint32_t n, uint32_t length G_GNUC_UNUSED)
{
    return (uint8_t)n;
}

uint8_t
sim_key_byte(uint32_t n)
{
    static const uint8_t specials[] = {ADT_SOF, ADT_EOF, ADT_ESCAPE};
    const uint32_t mixed = (n + 1) * UINT32_C(2654435761);

    return n % 8 == 7 && n / 8 < sizeof specials
               ? specials[n / 8]
               : (uint8_t)((mixed ^ mixed >> 15) * 40503U >> 24 | 0x02);
}

uint8_t
sim_key_page_byte(uint32_t n, uint32_t length)
{
    static const uint8_t name[KEY_NAME_SIZE] = {0, 0, 0, 4, 'N', 'A', 'M', 'E'};
    const uint32_t key_end = length - KEY_NAME_SIZE;
    uint8_t head[KEY_AT] = {0x00, 0x10, [4] = 0x40, [6] = 2, 2, 1};

    adt_put16(head + 2, (uint16_t)(length - 4));
    adt_put16(head + 18, (uint16_t)(key_end - KEY_AT));
    return n < KEY_AT    ? head[n]
           : n < key_end ? sim_key_byte(n - KEY_AT)
                         : name[(n - key_end) % KEY_NAME_SIZE];
}

/* Fills in a CDB of zeros, and returns the most data that it transfers. */
uint32_t
sim_device_command(const sim_job_t *job, uint8_t *cdb)
{
    static const struct {
        sim_action_t action;
        uint32_t length;
        uint8_t cdb[12];
    } commands[] = {
        {SIM_DO_TEST_UNIT_READY, 0, {TEST_UNIT_READY}},
        {SIM_DO_INQUIRY, ALLOCATION, {INQUIRY, 0, 0, 0, ALLOCATION}},
        {SIM_DO_SERIAL_NUMBER, ALLOCATION, {INQUIRY, 1, 0x80, 0, ALLOCATION}},
        {SIM_DO_BAD_COMMAND, ALLOCATION, {INQUIRY, 1, 0xff, 0, ALLOCATION}},
        {SIM_DO_SELF_TEST, 0, {SEND_DIAGNOSTIC, 0x04}},
        {SIM_DO_LOG_STATUS, ALLOCATION, {LOG_SENSE, 0, 0x51, [8] = ALLOCATION}},
        {SIM_DO_LOG_TAPEALERT, ALLOCATION, {LOG_SENSE, 0, 0x52, [8] = ALLOCATION}},
        {SIM_DO_LOG_RECOVERY, ALLOCATION, {LOG_SENSE, 0, 0x53, [8] = ALLOCATION}},
        {SIM_DO_LOAD, 0, {LOAD_UNLOAD, [4] = 1}},
        {SIM_DO_UNLOAD, 0, {LOAD_UNLOAD}},
        {SIM_DO_MOVE_MEDIUM, 0, {MOVE_MEDIUM, [4] = SLOT_ELEMENT >> 8, [6] = DRIVE_ELEMENT >> 8}},
        {SIM_DO_READ_ELEMENT_STATUS,
         ALLOCATION,
         {READ_ELEMENT_STATUS, 0x12, SLOT_ELEMENT >> 8, [5] = 2, [9] = ALLOCATION}},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        if (commands[i].action == job->action) {
            memcpy(cdb, commands[i].cdb, sizeof commands[i].cdb);
            return commands[i].length;
        }
    }
    if (job->action == SIM_DO_SET_KEY) {
        const uint32_t size = KEY_AT + (job->value != 0 ? job->value : DEFAULT_KEY) + KEY_NAME_SIZE;

        memcpy(cdb, (const uint8_t[]){SECURITY_PROTOCOL_OUT, 0x20, 0x00, 0x10}, 4);
        adt_put32(cdb + 6, size);
        return size;
    }
    const uint32_t length = job->value != 0 ? job->value : DEFAULT_BUFFER;

    cdb[0] = job->action == SIM_DO_WRITE_BUFFER ? WRITE_BUFFER : READ_BUFFER;
    cdb[1] = 0x02; /* data mode */
    adt_put32(cdb + 5, length);
    return length;
}

static void
give(sim_answer_t *answer, const uint8_t *data, size_t length)
{
    memcpy(answer->data, data, length);
    answer->length = (uint32_t)length;
}

/* Left-aligned and padded with spaces. */
static void
put_text(uint8_t *field, size_t size, const char *text)
{
    for (size_t i = 0; i < size; i++) {
        field[i] = *text != '\0' ? (uint8_t)*text++ : ' ';
    }
}

static void
inquiry(const sim_port_t *port, const uint8_t *cdb, sim_answer_t *answer)
{
    const bool drive = sim_is_drive(port);
    uint8_t *data = answer->data;

    data[0] = drive ? 0x12 : 0x08; /* ADC, or media changer */
    if (cdb[1] == 0) {
        answer->length = 74;
        data[1] = drive ? 0x00 : 0x80;
        data[2] = 0x06; /* SPC-4 */
        data[3] = 0x02;
        data[4] = (uint8_t)(answer->length - 5);
        data[7] = 0x02; /* CMDQUE */
        put_text(data + 8, 8, "EXAMPLE");
        put_text(data + 16, 16, drive ? "Simulated drive" : "Simulated robot");
        put_text(data + 32, 4, "0001");
        adt_put16(data + 58, 0x0a60);                  /* ADT-3 */
        adt_put16(data + 60, 0x0460);                  /* SPC-4 */
        adt_put16(data + 62, drive ? 0x0500 : 0x0480); /* ADC-3, or SMC-3 */
    } else if (cdb[2] == 0x80) {
        answer->length = 14;
        data[1] = 0x80;
        data[3] = 10;
        put_text(data + 4, 10, drive ? "SIMDRV0001" : "SIMLIB0001");
    } else {
        answer->sense = SENSE_INVALID_FIELD;
    }
}

static void
log_sense(sim_t *sim, const uint8_t *cdb, sim_answer_t *answer)
{
    /* clang-format off */
    static const uint8_t status[] = {
        0x11, 0x00, 0x00, 0x2a,
        0x00, 0x00, 0x43, 0x04, 0, 0, 0, 0,             /* VHF data */
        0x00, 0x01, 0x43, 0x02, 0x00, 0x64,             /* 100 ms between polls */
        0x00, 0x02, 0x43, 0x08, 0, 0, 0, 0, 0, 0, 0, 0, /* no encryption request */
        0x01, 0x01, 0x43, 0x0c, 0xb3, 0x12, 0x34, 0x56, /* a SAS port, up at 12 Gb/s */
        0x50, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x01,
    };
    static const uint8_t tapealert[16] = {0x12, 0x00, 0x00, 0x0c, 0x00, 0x00, 0x43, 0x08};
    static const uint8_t recovery[] = {0x13, 0x00, 0x00, 0x05, 0x00, 0x00, 0x43, 0x01, 0x00};
    /* clang-format on */
    const uint32_t vhf = sim->drive.vhf;

    if ((cdb[2] & 0x3f) == status[0]) {
        give(answer, status, sizeof status);
        adt_put32(answer->data + 8, vhf);
    } else if ((cdb[2] & 0x3f) == recovery[0]) {
        give(answer, recovery, sizeof recovery);
        answer->data[8] = (vhf & VHF_RRQST) != 0 ? 0x09 : 0; /* call service */
    } else if ((cdb[2] & 0x3f) != tapealert[0]) {
        answer->sense = SENSE_INVALID_FIELD;
    } else {
        give(answer, tapealert, sizeof tapealert);
        adt_put32(answer->data + 8, (uint32_t)(sim->drive.alerts >> 32));
        adt_put32(answer->data + 12, (uint32_t)sim->drive.alerts);
        answer->data[10] |= (vhf & VHF_CRQST) != 0 ? 0x08 : 0; /* flag 15h, cleaning requested */
        set_vhf(sim, vhf & ~(uint32_t)VHF_TAFC);
    }
}

/* Two slots with volume tags, of which the first is full. */
static void
read_element_status(sim_answer_t *answer)
{
    static const uint8_t headers[] = {
        SLOT_ELEMENT >> 8, 0, 0, 2, 0, 0, 0, 112, 0x02, 0x80, 0, 52, 0, 0, 0, 104};
    uint8_t *full = answer->data + sizeof headers;
    uint8_t *empty = full + 52;

    give(answer, headers, sizeof headers);
    answer->length += 104;
    adt_put16(full, SLOT_ELEMENT);
    full[2] = 0x09; /* ACCESS, FULL */
    put_text(full + 12, 32, "SIM001L9");
    adt_put16(empty, SLOT_ELEMENT + 1);
    empty[2] = 0x08;
}

static uint32_t
readiness(const sim_t *sim)
{
    if (sim->drive.motion != NULL) {
        return SENSE_BECOMING_READY;
    }
    if (load_state(sim) == MOUNTED) {
        return 0;
    }
    return load_state(sim) == EMPTY ? SENSE_NO_MEDIUM : SENSE_LOAD_REQUIRED;
}

static void
load_unload(sim_t *sim, bool loads, sim_answer_t *answer)
{
    const uint32_t sense = readiness(sim);

    if (sense == SENSE_BECOMING_READY || sense == SENSE_NO_MEDIUM) {
        answer->sense = sense;
    } else if (loads != (load_state(sim) == MOUNTED)) {
        answer->sense = loads ? sim->config.load_sense : 0;
        sim->drive.motion = !loads ? unload : answer->sense != 0 ? failed_load : load;
        sim->drive.motion_time = sim->now;
        answer->delay = MOTION_STEP;
        for (const sim_motion_t *step = sim->drive.motion; step->activity != 0; step++) {
            answer->delay += step_time(sim, step->activity);
        }
        sim_drive_tick(sim);
    }
}

/* Knows the commands of sim_device_command(), each at the device that it is meant for. */
void
sim_device_execute(sim_port_t *port, const uint8_t *cdb, sim_answer_t *answer)
{
    sim_t *sim = port->sim;

    switch (cdb[0]) {
    case TEST_UNIT_READY:
        answer->sense = sim_is_drive(port) ? readiness(sim) : 0;
        break;
    case INQUIRY:
        inquiry(port, cdb, answer);
        break;
    case LOAD_UNLOAD:
        load_unload(sim, (cdb[4] & 1) != 0, answer);
        break;
    case LOG_SENSE:
        log_sense(sim, cdb, answer);
        break;
    case READ_ELEMENT_STATUS:
        read_element_status(answer);
        break;
    case WRITE_BUFFER:
    case READ_BUFFER:
        answer->data_out = cdb[0] == WRITE_BUFFER;
        answer->byte_at = sim_buffer_byte;
        answer->length = adt_get32(cdb + 5) & 0xffffff;
        break;
    case SECURITY_PROTOCOL_OUT:
        answer->data_out = true;
        answer->length = adt_get32(cdb + 6) & 0xffffff;
        break;
    case SEND_DIAGNOSTIC:
    case MOVE_MEDIUM:
        answer->delay = SIM_MS(400);
        break;
    default:
        answer->sense = SENSE_INVALID_OPCODE;
        break;
    }
}

/* The simulator's own state, and what its files ask of each other.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "sim/sim.h"
#include "wire/bytes.h"
#include "wire/deframer.h"

#define SIM_NEVER INT64_MAX

enum {
    SIM_IDS = 8,
    SIM_NUMBERS = 8,
    SIM_WINDOW = 4, /* the largest ACK offset, and the frame that exceeds it */
    SIM_CDB_SIZE = 16,
    SIM_LOGIN_SIZE = 8,
    SIM_DEFAULT_PAYLOAD = 256,
    SIM_BREACH_FAULTS = 2,
    SIM_INQUIRY = 0x12,
};

/* Table 53. */
typedef enum {
    SIM_NAK_NONE = 0x00,
    SIM_NAK_OVER_LENGTH = 0x01,
    SIM_NAK_UNDER_LENGTH = 0x02,
    SIM_NAK_UNEXPECTED_NUMBER = 0x03,
    SIM_NAK_AWAITING_RECOVERY = 0x04,
    SIM_NAK_RESERVED_BIT = 0x05,
    SIM_NAK_INVALID_EXCHANGE = 0x06,
    SIM_NAK_UNSUPPORTED_PROTOCOL = 0x40,
    SIM_NAK_OUT_OF_RESOURCES = 0x41,
    SIM_NAK_LOGIN_IN_PROGRESS = 0x42,
    SIM_NAK_ILLEGAL_IU = 0x43,
    SIM_NAK_LOGGED_OUT = 0x45,
    SIM_NAK_PAYLOAD_EXCEEDED = 0x47,
    SIM_NAK_UNSUPPORTED_TYPE = 0x48,
    SIM_NAK_NEGOTIATION_ERROR = 0x49,
    SIM_NAK_VENDOR_PROTOCOL = 0x70,
    SIM_NAK_PR = 0x80,
} sim_nak_t;

typedef enum {
    SIM_BUG_NONE,

    SIM_BUG_CHECKSUM_SEED,
    SIM_BUG_CHECKSUM_OF_PAYLOAD,
    SIM_BUG_CHECKSUM_WITH_SOF,
    SIM_BUG_CHECKSUM_STUFFED,
    SIM_BUG_CHECKSUM_SUM,
    SIM_BUG_CHECKSUM_UNSTUFFED,
    SIM_BUG_UNSTUFFED, /* detail: the byte */
    SIM_BUG_ESCAPE_WITHOUT_XOR,
    SIM_BUG_SIZE_PLUS, /* detail: how much */
    SIM_BUG_SIZE_STUFFED,
    SIM_BUG_SIZE_SWAPPED,

    SIM_BUG_ACK_NEXT,
    SIM_BUG_ACK_ZERO,
    SIM_BUG_PLAIN_ACK,
    SIM_BUG_NO_ACK, /* detail: the IU */
    SIM_BUG_OFFSET,
    SIM_BUG_NAK_AS_ACK,
    SIM_BUG_NAK_IGNORED,
    SIM_BUG_NO_RECOVERY,
    SIM_BUG_RECOVERY_NEXT,
    SIM_BUG_SHORT_TIMEOUT,
    SIM_BUG_NUMBERS_KEPT,
    SIM_BUG_WRAP_TO_ZERO,
    SIM_BUG_ORIGIN_IS_SENDER,
    SIM_BUG_PAUSE_IGNORED,
    SIM_BUG_NO_RESPONSE, /* detail: a command's operation code, or else the IU */
    SIM_BUG_RATE_KEPT,
} sim_bug_kind_t;

typedef struct {
    sim_bug_kind_t kind;
    uint8_t detail;
} sim_bug_t;

/* A frame before its bytes are made. The payload is the simulator's one scratch buffer. */
typedef struct {
    adt_header_t header;
    uint8_t *payload;
    sim_exchange_t *exchange;
    bool opens;    /* a new exchange */
    bool responds; /* it is the exchange's response */
    bool repeats;  /* it is a retransmission */
    bool breach;   /* a bug shows in it */
} sim_draft_t;

/* 4.3.2 */
typedef enum {
    SIM_P0_INITIAL,
    SIM_P1_LOGIN,
    SIM_P2_LOGGED_IN,
    SIM_P3_LOGGED_OUT,
} sim_port_state_t;

/* 4.3.3 */
typedef struct {
    enum {
        SIM_N0_IDLE,
        SIM_N1_NEGOTIATING,
        SIM_N2_ACCEPT_SENT,
        SIM_N3_ACCEPT_ACK_SENT,
        SIM_N4_AGREED,
    } state;
    bool due;                 /* a Port Login is to be sent */
    sim_exchange_t *exchange; /* NULL until the first Port Login of a new exchange is made */
    bool has_sent;
    adt_login_t sent;
    adt_login_t received;
    sim_frame_t *unacknowledged;
    int64_t give_up_at; /* when to stop waiting for the peer's Port Login */
} sim_login_t;

/* The sending half of 4.4 to 4.6. */
typedef struct {
    uint8_t next_number;
    sim_frame_t *frames[SIM_WINDOW]; /* unacknowledged, oldest first */
    unsigned count;
    unsigned started; /* the rest await retransmission */
    int64_t last_acknowledged;
    unsigned retries;         /* of the oldest frame */
    bool astray;              /* a bug will show in the next new frame */
    sim_recovery_t *recovery; /* NULL in TE0:Idle; TE1 makes its first attempt, and TE2 the next */
    sim_frame_t *request;     /* the Initiate Recovery; NULL while one is due */
} sim_outbound_t;

/* The receiving half. */
typedef struct {
    enum {
        SIM_RE0_IDLE,
        SIM_RE1_PENDING,
        SIM_RE2_RECOVERING,
    } state;
    uint8_t expected;
    sim_nak_t answers[SIM_NUMBERS]; /* by frame number, to repeat for a duplicate */
} sim_inbound_t;

/* Port Logout, Pause, NOP and Device Reset (7.5.13.2), one at a time. */
typedef struct {
    sim_action_t action; /* under way, or to be tried again */
    unsigned attempts;
    sim_frame_t *unacknowledged;
    int64_t pause_end; /* of the pause that this port imposed */
} sim_service_t;

/* What a device server makes of a command. */
typedef struct {
    int64_t delay;
    uint32_t sense; /* key, ASC and ASCQ; 0 for GOOD */
    bool data_out;
    uint32_t length;
    uint8_t (*byte_at)(uint32_t n, uint32_t length); /* if not NULL, data is unused */
    uint8_t data[160];
} sim_answer_t;

/* One port's view of an open exchange. */
typedef struct {
    sim_exchange_t *exchange; /* NULL: the ID is free */
    bool x_origin;
    uint8_t id;
    bool owes_response;
    int64_t ready;
    uint32_t mask; /* of an AER Control */

    sim_answer_t answer; /* the initiator uses only data_out and length */
    uint8_t response_code;
    uint32_t granted; /* the data offset that the bursts so far reach */
    uint32_t done;
    uint32_t burst;
    bool failed;
    uint8_t to_abort; /* of a task management function, a bit for each exchange ID */
} sim_slot_t;

typedef struct {
    sim_action_t action; /* SIM_DO_NOTHING: an AER */
    adt_iu_t report;     /* which kind of AER */
    uint32_t value;      /* a size, or the VHF data to report */
} sim_job_t;

/* What a port supports, and the choices that the standard leaves to it. */
typedef struct {
    uint8_t ack_offset;
    uint16_t max_payload;
    uint16_t rates; /* a bit for each of sim_rates, beside 9600 and the configured one */
    int64_t turnaround;
    int64_t slack;           /* the time-out period's excess, in percent */
    bool starts_timer_late;  /* 4.6.1.2.2 */
    bool insists_on_login;   /* 4.3.3.2 b */
    bool skips_entering;     /* 4.3.4.2.1, iADT */
    bool discards_in_logout; /* 7.5.5 */
    bool echoes_exchange;    /* 7.5.3.1 */
} sim_traits_t;

struct sim_port {
    sim_t *sim;
    sim_port_t *peer;
    adt_role_t role;
    sim_traits_t traits;

    sim_port_state_t state;
    uint32_t baud;
    uint32_t agreed_baud; /* the same, but for a bug */
    uint8_t ack_offset;
    uint16_t max_payload;
    int64_t baud_since;
    int64_t asked_timeout;
    uint32_t connection;
    bool must_abort; /* 4.7: its Port Logins carry AOE until one such login completes */
    unsigned framing_errors;

    int64_t login_time; /* in P0 and P3: when it starts a login */
    int64_t booted;     /* deaf and idle before */
    int64_t entered;    /* in T0:Entering before */
    bool paused;        /* T2:Paused */
    int64_t reacted;    /* silent before */
    int64_t last_heard;

    adt_deframer_t *deframer; /* NULL until a frame arrives damaged */
    sim_frame_t *deframing;
    sim_frame_t *sending;
    GQueue acknowledgements; /* of sim_frame_t, to send */
    GQueue arriving;         /* of sim_frame_t, on their way here */

    sim_login_t login;
    sim_outbound_t out;
    sim_inbound_t in;
    sim_service_t service;

    sim_slot_t slots[2][SIM_IDS]; /* by X_ORIGIN and exchange ID */
    unsigned open_slots;
    unsigned turn;
    uint8_t next_id;
    GQueue jobs; /* of sim_job_t */

    /* Only a breach or a bug sets these. */
    sim_bug_t bug;
    unsigned extra_offset;
    unsigned extra_recoveries;
};

typedef struct sim_motion sim_motion_t;

typedef struct {
    uint32_t vhf;
    uint32_t aer_mask;
    uint32_t expanded_mask;
    uint64_t alerts; /* TapeAlert flag 1 is the top bit */
    const sim_motion_t *motion;
    int64_t motion_time; /* of its next step */
} sim_drive_t;

typedef struct {
    uint64_t issued;
    int64_t tick;
    size_t step;
    int64_t script_start;
} sim_workload_state_t;

typedef struct sim_method sim_method_t;

typedef struct {
    enum {
        SIM_BREACH_OVER,
        SIM_BREACH_AHEAD,
        SIM_BREACH_DRAINING,
        SIM_BREACH_ARMED,
        SIM_BREACH_SETTLING,
    } phase;
    const sim_method_t *method;
    int64_t due;
    int64_t again; /* 0: never */
    bool watched;
} sim_breach_state_t;

struct sim {
    sim_config_t config; /* with nothing left to the seed */
    GRand *random;
    int64_t now;
    int64_t last_logged_in;
    int64_t latency;
    sim_port_t ports[2];
    sim_drive_t drive;
    sim_workload_state_t workload;
    sim_breach_state_t breach;
    sim_fault_t faults[SIM_MAX_FAULTS + SIM_BREACH_FAULTS]; /* counted down as they apply */

    sim_record_t record;
    uint64_t frames;
    uint64_t exchanges;
    uint64_t recoveries;
    sim_frame_t *shown;
    uint8_t scratch[SIM_MAX_PAYLOAD + 8];
};

static inline sim_port_t *
sim_port(sim_t *sim, adt_role_t role)
{
    return &sim->ports[role == ADT_ROLE_DRIVE];
}

static inline bool
sim_is_drive(const sim_port_t *port)
{
    return port->role == ADT_ROLE_DRIVE;
}

static inline bool
sim_is_tcp(const sim_t *sim)
{
    return sim->config.baud == 0;
}

static inline bool
sim_has_bug(const sim_port_t *port, sim_bug_kind_t kind)
{
    return port->bug.kind == kind && port->sim->now >= port->sim->config.bug_time;
}

/* Notes that a bug has kept the port from doing what a frame called for. */
static inline void
sim_neglect(const sim_port_t *port, sim_frame_t *frame)
{
    frame->neglected = true;
    port->sim->record.breaches++;
}

/* NAK status for a frame whose length is not the one that it states (7.3). */
static inline sim_nak_t
sim_length_error(const sim_frame_t *frame)
{
    return frame->excess > 0 ? SIM_NAK_OVER_LENGTH : SIM_NAK_UNDER_LENGTH;
}

/* Whether the workload is one that varies sizes and forms at random. */
static inline bool
sim_is_varied(const sim_t *sim)
{
    return sim->config.workload == SIM_WORKLOAD_MIXED ||
           sim->config.workload == SIM_WORKLOAD_TRAFFIC;
}

static inline bool
sim_chance(GRand *random, double chance)
{
    return chance > 0 && g_rand_double(random) < chance;
}

/* From `least` to `most`, both included. */
static inline int64_t
sim_between(GRand *random, int64_t least, int64_t most)
{
    return least + (int64_t)(g_rand_double(random) * (double)(most - least + 1));
}

/* Lowers *soonest to `time`, if that is still ahead. */
static inline void
sim_expect(const sim_t *sim, int64_t time, int64_t *soonest)
{
    if (time > sim->now && time < *soonest) {
        *soonest = time;
    }
}

static inline uint8_t
sim_number_after(uint8_t number)
{
    return number == 7 ? 1 : (uint8_t)(number + 1);
}

/* A function named _next returns the frame that its part would send now, or NULL. One named _tick
 * acts on the timers that have run out, and one named _expect reports those still running. */

/* frame.c */
sim_draft_t sim_draft(sim_port_t *port, adt_iu_t iu, size_t size);
void sim_draft_remake(sim_draft_t *draft, adt_iu_t iu, size_t size);
sim_frame_t *sim_frame_new(sim_port_t *port, sim_draft_t *draft);
sim_frame_t *sim_frame_heard(sim_frame_t *sent, const uint8_t *bytes, size_t length);
void sim_frame_unref(void *frame);
void sim_exchange_unref(void *exchange);
void sim_exchange_end(const sim_port_t *port, sim_exchange_t *exchange, sim_outcome_t outcome);
void sim_frame_record(sim_t *sim, sim_frame_t *frame);

/* line.c */
void sim_line_start(sim_port_t *port, sim_frame_t *frame);
void sim_line_finish(sim_port_t *port, sim_frame_t *frame);
uint8_t *sim_corrupt(GRand *random, const uint8_t *wire, size_t length);
uint8_t *sim_damage(GRand *random, double chance, const uint8_t *wire, size_t *length);

/* port.c */
void sim_port_set_parameters(sim_port_t *port, uint32_t baud, uint8_t offset, uint16_t payload);
void sim_port_set_defaults(sim_port_t *port);
void sim_port_enter(sim_port_t *port, sim_port_state_t state);
void sim_port_abort(sim_port_t *port, sim_outcome_t outcome);
void sim_port_lose_state(sim_port_t *port);
void sim_port_end_session(sim_port_t *port);
void sim_port_hard_reset(sim_port_t *port);
int64_t sim_port_period(const sim_port_t *port);
int64_t sim_port_deadline(const sim_port_t *port, const sim_frame_t *frame);
sim_frame_t *sim_port_answer(sim_port_t *port, sim_frame_t *frame, uint8_t number, uint8_t nak);
sim_frame_t *sim_port_ack(sim_port_t *port, sim_frame_t *frame);
sim_frame_t *sim_port_nak(sim_port_t *port, sim_frame_t *frame, sim_nak_t status);
void sim_port_receive(sim_port_t *port, sim_frame_t *frame);
sim_frame_t *sim_port_next(sim_port_t *port);
void sim_port_tick(sim_port_t *port);
void sim_port_expect(const sim_port_t *port, int64_t *soonest);

/* login.c */
void sim_login_start(sim_port_t *port);
void sim_login_stop(sim_port_t *port);
void sim_login_receive(sim_port_t *port, sim_frame_t *frame);
void sim_login_answered(sim_port_t *port, const sim_frame_t *answer);
sim_frame_t *sim_login_next(sim_port_t *port);
int64_t sim_login_deadline(const sim_port_t *port);
void sim_login_restart(sim_port_t *port);

/* service.c */
bool sim_service_start(sim_port_t *port, sim_action_t action);
void sim_service_stop(sim_port_t *port, sim_outcome_t outcome);
void sim_service_receive(sim_port_t *port, sim_frame_t *frame);
void sim_service_answered(sim_port_t *port, const sim_frame_t *answer);
sim_frame_t *sim_service_next(sim_port_t *port);
void sim_service_tick(sim_port_t *port);

/* window.c */
void sim_window_restart(sim_port_t *port, sim_outcome_t outcome);
void sim_window_stop(sim_port_t *port);
bool sim_window_has_room(const sim_port_t *port);
sim_frame_t *sim_window_send(sim_port_t *port, sim_draft_t *draft);
void sim_window_recover(sim_port_t *port, sim_cause_t cause);
void sim_window_resume(sim_port_t *port);
void sim_window_receive(sim_port_t *port, sim_frame_t *frame);
void sim_window_answered(sim_port_t *port, sim_frame_t *answer);
sim_frame_t *sim_window_next(sim_port_t *port);
int64_t sim_window_deadline(const sim_port_t *port);

/* exchange.c */
sim_draft_t sim_exchange_draft(sim_port_t *port, adt_iu_t iu, size_t size);
sim_slot_t *sim_slot_open(sim_port_t *port, const sim_frame_t *frame);
sim_draft_t sim_slot_draft(sim_port_t *port, const sim_slot_t *slot, adt_iu_t iu, size_t size);
void sim_slot_close(sim_port_t *port, sim_slot_t *slot, sim_outcome_t outcome);
bool sim_exchange_has(const sim_port_t *port, bool x_origin, adt_iu_t iu);
sim_nak_t sim_exchange_check(sim_port_t *port, const sim_frame_t *frame);
void sim_exchange_receive(sim_port_t *port, sim_frame_t *frame);
void sim_exchange_answered(sim_port_t *port, const sim_frame_t *frame, bool refused);
sim_frame_t *sim_exchange_continue(sim_port_t *port);
sim_frame_t *sim_exchange_start(sim_port_t *port, const sim_job_t *job);

/* scsi.c */
sim_frame_t *sim_scsi_start(sim_port_t *port, const sim_job_t *job);
sim_frame_t *sim_scsi_next(sim_port_t *port, sim_slot_t *slot);
void sim_scsi_receive(sim_port_t *port, sim_slot_t *slot, const sim_frame_t *frame);

/* device.c */
uint32_t sim_device_command(const sim_job_t *job, uint8_t *cdb);
uint8_t sim_buffer_byte(uint32_t n, uint32_t length);
uint8_t sim_key_page_byte(uint32_t n, uint32_t length);
void sim_device_execute(sim_port_t *port, const uint8_t *cdb, sim_answer_t *answer);
void sim_drive_init(sim_t *sim);
void sim_drive_handle(sim_t *sim, sim_action_t action, uint32_t flag);
void sim_drive_tick(sim_t *sim);

/* workload.c */
void sim_order(sim_port_t *port, sim_action_t action, uint32_t size);
void sim_queue(sim_port_t *port, sim_job_t job, bool first);
sim_frame_t *sim_job_next(sim_port_t *port);
void sim_workload_tick(sim_t *sim);
void sim_workload_expect(const sim_t *sim, int64_t *soonest);

/* bug.c */
sim_bug_t sim_bug_named(const char *name);
void sim_bug_encode(const sim_port_t *port, sim_frame_t *frame, uint8_t *wire);

/* breach.c */
bool sim_breach_under_way(const sim_t *sim);
bool sim_breach_tamper(sim_port_t *port, sim_draft_t *draft);
void sim_breach_tick(sim_t *sim);

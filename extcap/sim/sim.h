/* A library port and a drive port that speak ADT-3 to each other on a virtual clock.
 *
 *     sim_config_t config = sim_config_default();
 *     config.exchanges = 100;
 *     g_autoptr(sim_t) sim = sim_new(&config);
 *     for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL;) { ... }
 *
 * Times are in nanoseconds from power-on. The same configuration always gives the same run.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "wire/iu.h"

enum {
    SIM_MAX_STEPS = 32,
    SIM_MAX_FAULTS = 8,
    SIM_MAX_PAYLOAD = 16384,
    SIM_RATE_COUNT = 10,
};

#define SIM_MS(count) (ADT_NS_PER_MS * (count))
#define SIM_ALWAYS    UINT32_MAX

/* 9600, then table 8. */
extern const uint32_t sim_rates[SIM_RATE_COUNT];

/* What the devices do, once logged in, besides the script. */
typedef enum {
    SIM_WORKLOAD_MIXED,     /* every action but a power cycle, at random and overlapping */
    SIM_WORKLOAD_TRAFFIC,   /* the same without re-login, logout and reset: the rate stays */
    SIM_WORKLOAD_POLLING,   /* a Request for VHF Data every poll_interval */
    SIM_WORKLOAD_LOG_SENSE, /* LOG SENSE of page 11h, back to back: six frames each */
    SIM_WORKLOAD_ALL_BYTES, /* WRITE BUFFER and READ BUFFER of all 256 byte values, in turn */
    SIM_WORKLOAD_NONE,
} sim_workload_t;

typedef enum {
    SIM_DO_NOTHING,

    /* Either port. SCSI that the drive starts goes to the library's changer. */
    SIM_DO_LOGIN,     /* AOE = 0 */
    SIM_DO_LOGIN_AOE, /* AOE = 1 */
    SIM_DO_LOGOUT,    /* the same port logs in again within two seconds */
    SIM_DO_NOP,
    SIM_DO_POWER_CYCLE, /* without notice */
    SIM_DO_FREEZE,      /* hears and sends nothing for `size` ms, or with 0 for good */
    SIM_DO_DISCOVER_TIMEOUT,
    SIM_DO_CHANGE_TIMEOUT,
    SIM_DO_TEST_UNIT_READY,
    SIM_DO_INQUIRY,
    SIM_DO_SERIAL_NUMBER, /* INQUIRY of VPD page 80h */
    SIM_DO_SELF_TEST,     /* SEND DIAGNOSTIC, which takes 400 ms */
    SIM_DO_BAD_COMMAND,   /* INQUIRY of a VPD page that does not exist */
    SIM_DO_WRITE_BUFFER,  /* byte n of the data is n % 256 */
    SIM_DO_READ_BUFFER,   /* likewise */
    SIM_DO_ABORT,         /* task management, for the commands then open */

    /* The automation port, whichever role a step names. */
    SIM_DO_PAUSE,
    SIM_DO_RESET,
    SIM_DO_POLL,
    SIM_DO_ENABLE_AER,
    SIM_DO_ENABLE_AER_EXPANDED,
    SIM_DO_LOG_STATUS,    /* LOG SENSE of page 11h */
    SIM_DO_LOG_TAPEALERT, /* LOG SENSE of page 12h */
    SIM_DO_LOG_RECOVERY,  /* LOG SENSE of page 13h */
    SIM_DO_LOAD,          /* with no cartridge: Not Ready, Medium Not Present */
    SIM_DO_UNLOAD,
    SIM_DO_SET_KEY, /* Set Data Encryption, with a key of `size` bytes, or 32, and then a name */

    /* The drive, whichever role a step names. */
    SIM_DO_MOVE_MEDIUM,
    SIM_DO_READ_ELEMENT_STATUS,
    SIM_DO_INSERT,   /* the robot puts a cartridge in the drive's mouth */
    SIM_DO_REMOVE,   /* and takes an ejected one away */
    SIM_DO_CLEANING, /* the drive raises its cleaning request, or drops it */
    SIM_DO_ALERT,    /* it raises TapeAlert flag `size`, from 1 to 64 */
    SIM_DO_ASK_HELP, /* it sets RRQST in its VHF data, and asks for a call to service */
} sim_action_t;

/* An action waits until its port is logged in and free. */
typedef struct {
    int64_t time;
    adt_role_t role;
    sim_action_t action;
    uint32_t size; /* bytes of a buffer command; 0 for 1024 */
} sim_step_t;

typedef enum {
    SIM_FAULT_NONE,
    SIM_FAULT_DROP,
    SIM_FAULT_CORRUPT,
    SIM_FAULT_DELAY,
    SIM_FAULT_BUSY,   /* NAK, OUT OF RESOURCES; for SCSI, Fast Access, login and recovery IUs */
    SIM_FAULT_REFUSE, /* NAK with PR = 0; for a numbered frame that opens an exchange */
    SIM_FAULT_STALL,  /* the receiver sends nothing for `delay`; not for a retransmission */
    SIM_FAULT_HANG,   /* a request is acknowledged, and answered after `delay`, or with 0 never */
} sim_effect_t;

/* Of the frames of this IU that the sender starts from `after` on, passes over `skip`, then hits
 * `count` (0 means 1; or SIM_ALWAYS), each with a `chance` (0 means 1). */
typedef struct {
    sim_effect_t effect;
    adt_role_t sender;
    adt_iu_t iu;
    int64_t after;
    uint32_t skip;
    uint32_t count;
    int64_t delay;
    double chance;
} sim_fault_t;

/* Where the standard can be read in two ways. Both ports read it the same way. */
typedef enum {
    SIM_BY_SEED,
    SIM_YES,
    SIM_NO,
} sim_choice_t;

typedef struct {
    uint32_t seed;

    /* What the login arrives at. What each port first offers varies by seed. */
    uint32_t baud;        /* a multiple of 100 from 9600 up; 0 for iADT */
    uint8_t ack_offset;   /* 1 to 3 */
    uint16_t max_payload; /* 256 to SIM_MAX_PAYLOAD */

    adt_role_t starter;               /* of the first login; unknown: either or both, by seed */
    sim_choice_t refusal_uses_number; /* yes: as B.8; no: the next frame has the same number */
    sim_choice_t aoe_resets_rate;     /* yes: as 4.9; no: as annex C */
    int64_t turnaround;               /* a port's time to react; 0: by seed, below 1 ms */
    int64_t login_delay;              /* before a login that failed is tried again */
    bool tolerant;                    /* the ports do not check the ACK offset (4.4) */
    /* A port takes its state for lost when an exchange has made no progress for this long and four
     * time-out periods, or when five recoveries have not got a frame through. 0: 10 s with a bug, a
     * repeated breach or byte errors, and otherwise it never does. */
    int64_t patience;

    int64_t load_time;   /* 0: 2.1 s */
    uint32_t load_sense; /* every load ends in this sense key, ASC and ASCQ, as in 0x044400 */

    sim_workload_t workload;
    int64_t poll_interval;
    int64_t gap; /* the mixed workloads wait up to this much longer between actions */
    /* The workload stops at the first of these limits that is not 0; the run ends once the script
     * is done and the link is quiet. With neither, only SIM_WORKLOAD_NONE ends. */
    int64_t duration;
    uint64_t exchanges; /* actions of the workload, most of which make one exchange */
    /* The run is cut off at the first of these that is not 0, whatever is under way. */
    int64_t end; /* with a bug or a repeated breach, 0 means `duration` */
    uint64_t max_frames;

    sim_step_t script[SIM_MAX_STEPS]; /* in order of time, up to the first SIM_DO_NOTHING */
    int64_t script_period;            /* repeats the script while the workload lasts; 0: once */

    /* Chances per frame, from 0 to 1. */
    double drop;
    double corrupt;
    double delay; /* by up to max_delay, holding up the frames behind it */
    double busy;
    double refuse;
    int64_t max_delay;
    sim_fault_t faults[SIM_MAX_FAULTS];

    /* The chance per byte that bits are flipped, in it and perhaps in the next few, that it is
     * lost, or that another comes before it. The receiver acts on whatever passes the checksum. */
    double byte_errors;
    adt_role_t noisy; /* only on this sender's wire; unknown: on both */

    /* A rule to break once, from sim_breach(); or NULL. From breach_time on the workload and the
     * chances above rest until the link is quiet, the rule is broken, and the link has settled. */
    const char *breach;
    adt_role_t breacher;
    int64_t breach_time;
    int64_t breach_period; /* breaks it again this often, and the chances do not rest; 0: once */

    /* Or a bug, from sim_bug(), that the breacher shows at every occasion from bug_time on. Nothing
     * rests, and its peer conforms. */
    const char *bug;
    int64_t bug_time;

    bool record; /* keep every frame, exchange and recovery; without it memory stays flat */
} sim_config_t;

/* Seed 1, 115200 baud, offset 2, payload 1024, the mixed workload without end, a poll interval of
 * 100 ms, a clean line, delays of up to 50 ms, a breach time of 2 s, and no record. */
sim_config_t sim_config_default(void);

/* A run that ends in the sequence of annex B.2 to B.10, from SIM_ANNEX_TIME on. The drive sends,
 * its IUs are AERs, and the first has the frame number given: 7 crosses the wrap. */
sim_config_t sim_config_annex_b(unsigned clause, uint8_t frame_number);
#define SIM_ANNEX_TIME SIM_MS(2000)

typedef struct {
    const char *name;
    bool by_automation;
    bool by_drive;
    bool serial_only;
    const char *incident; /* NULL if it breaks a rule; else the kind of incident, or "" for none */
} sim_breach_t;

/* The rules that a port can be made to break; NULL past the last. */
const sim_breach_t *sim_breach(size_t index);

/* The bugs that a port can have; NULL past the last. */
const sim_breach_t *sim_bug(size_t index);

/* Gives the bug of a configuration plenty of occasions in a short run. Keeps the seed, the link,
 * the workload and the line; replaces the script and the faults; slows the mixed workloads and the
 * polls to two a second; and sets `duration` and `max_frames` if they are 0. */
void sim_config_provoke(sim_config_t *config);

/* Troubles in which no rule is broken, and healthy links that look like them; NULL past the last.
 */
const sim_breach_t *sim_story(size_t index);

/* Makes a configuration tell a story about one port, from SIM_STORY_TIME on unless it is one of
 * power-on. Keeps the seed, the link, the chances and `record`. */
void sim_config_story(sim_config_t *config, const char *name, adt_role_t port);
#define SIM_STORY_TIME SIM_MS(3000)

/* In what follows, frames, exchanges and recoveries are each numbered from 1 in the order in which
 * sim_next() first shows them, and 0 means none. */

typedef enum {
    SIM_OUTCOME_OPEN,
    SIM_OUTCOME_COMPLETED,
    SIM_OUTCOME_REFUSED,
    SIM_OUTCOME_ABORTED_BY_TASK_MANAGEMENT,
    SIM_OUTCOME_ABORTED_BY_LOGIN, /* AOE, or the error that called for it */
    SIM_OUTCOME_ABORTED_BY_LOGOUT,
    SIM_OUTCOME_ABORTED_BY_RESET,
    SIM_OUTCOME_ABANDONED, /* a link service IU timed out, or a login gave way to another */
} sim_outcome_t;

/* As its originator saw it. */
typedef struct {
    uint64_t number;
    adt_role_t originator;
    uint8_t id;
    adt_iu_t iu;    /* that opened it */
    uint16_t lun;   /* of a command or task management function */
    uint8_t opcode; /* or the function */
    uint8_t status; /* of a SCSI Response */
    /* First transmissions, whether or not they arrived. An exchange that its acknowledgement ends
     * has no response; that of a login is the second Port Login with ACCEPT. */
    uint64_t request;
    uint64_t response;
    int64_t request_time;
    int64_t response_time;
    sim_outcome_t outcome;
    bool data_out;
    uint32_t data_length; /* sent in SCSI Data IUs, each counted once */
    GByteArray *data;     /* those bytes; NULL if there are none, or without config.record */

    /* The simulator's own notes. */
    int64_t progress; /* the time of its last frame that was new */
    int64_t hang;     /* how long its response is held back */
} sim_exchange_t;

typedef enum {
    SIM_CAUSE_TIMEOUT,
    SIM_CAUSE_NAK, /* with PR = 1, whatever number it carries */
    SIM_CAUSE_ACK_ORDER,
} sim_cause_t;

typedef enum {
    SIM_RECOVERY_OPEN,
    SIM_RECOVERY_SUCCEEDED, /* the port received an Initiate Recovery ACK */
    SIM_RECOVERY_FAILED,
    SIM_RECOVERY_INTERRUPTED, /* by a login, logout or reset */
} sim_recovery_outcome_t;

typedef struct {
    uint64_t number;
    adt_role_t port;
    sim_cause_t cause;
    uint64_t frame_in_error; /* its first transmission */
    uint64_t first_frame;    /* the first Initiate Recovery */
    unsigned attempts;
    sim_recovery_outcome_t outcome;
    int64_t start_time; /* of first_frame */
    int64_t end_time;
} sim_recovery_t;

typedef enum {
    SIM_FATE_DELIVERED,
    SIM_FATE_DROPPED,
    SIM_FATE_CORRUPTED,  /* `heard` differs from `wire` */
    SIM_FATE_WRONG_RATE, /* the receiver was listening at another rate */
} sim_fate_t;

typedef enum {
    SIM_HANDLING_NONE, /* it has not arrived, or never did */
    SIM_HANDLING_ACCEPTED,
    SIM_HANDLING_DUPLICATE, /* acknowledged and discarded in RE2:Recovering */
    SIM_HANDLING_NAKED,
    SIM_HANDLING_IGNORED,
} sim_handling_t;

typedef struct sim_port sim_port_t;

/* One transmission. */
typedef struct sim_frame sim_frame_t;

struct sim_frame {
    uint64_t number;
    adt_role_t sender;
    int64_t start;       /* of its first byte */
    int64_t time;        /* of its last byte */
    uint32_t baud;       /* 0 on iADT */
    uint32_t connection; /* from 0; on iADT a logout or reset closes one, and the next follows */
    const uint8_t *wire; /* as sent, from SOF to EOF */
    size_t length;

    adt_iu_t iu;
    adt_header_t header;
    const uint8_t *payload;

    sim_fate_t fate;
    int64_t arrival;
    const uint8_t *heard; /* what reached the receiver */
    size_t heard_length;
    /* What passed the receiver's checksum: this frame, or NULL, or a frame with another header or
     * payload, which is in no list. */
    sim_frame_t *received;
    int excess;              /* of such a frame: bytes of payload beyond what its header states */
    sim_handling_t handling; /* known only after its arrival */

    uint64_t retransmission_of; /* the first transmission */
    uint64_t answers;           /* the frame that an acknowledgement was sent for */
    sim_exchange_t *exchange;   /* an acknowledgement has its frame's; may be NULL */
    sim_recovery_t *recovery;   /* of an Initiate Recovery */
    bool breach;                /* the breach or the bug shows in this frame of the breacher's */
    bool neglected;             /* or in what it failed to do about this frame of its peer's */

    /* The simulator's own notes. */
    bool opens;
    bool responds;
    void (*after)(sim_port_t *port); /* what the sender does once it is sent */
    int64_t period;                  /* the time-out period when it was started */
    int64_t delay;
    int64_t stall;
    bool malformed; /* a bug has changed its wire form */
    bool meets_busy;
    bool meets_refusal;
    unsigned framing_errors;
    uint8_t *garbage;
};

typedef struct {
    GPtrArray *frames;     /* of sim_frame_t; frame n is at index n - 1. Empty unless recording. */
    GPtrArray *exchanges;  /* of sim_exchange_t, likewise */
    GPtrArray *recoveries; /* of sim_recovery_t, likewise */
    uint64_t breach;       /* the first frame with `breach` */
    uint64_t breaches;     /* how many frames have `breach` or `neglected` */
} sim_record_t;

typedef struct sim sim_t;

/* What is wrong with a configuration, or NULL. */
const char *sim_config_check(const sim_config_t *config);

/* The configuration must pass sim_config_check(). */
sim_t *sim_new(const sim_config_t *config);
void sim_free(sim_t *sim);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(sim_t, sim_free)

/* Runs until the next frame has been sent, and returns it; NULL at the end of the run. The frame
 * lasts until the next call, or with config.record until sim_free(). */
const sim_frame_t *sim_next(sim_t *sim);

/* Runs to the end, which the configuration must provide for, and returns the record. */
const sim_record_t *sim_run(sim_t *sim);

/* The record so far. */
const sim_record_t *sim_record(const sim_t *sim);

/* Byte n of every key. It looks random, and holds each special character. */
uint8_t sim_key_byte(uint32_t n);

/* What a UART listening at one rate makes of bytes sent back to back at another. Appends it to
 * `heard`, and returns the number of framing errors. */
unsigned sim_mishear(const uint8_t *wire, size_t length, uint32_t sent_baud, uint32_t heard_baud,
                     GByteArray *heard);

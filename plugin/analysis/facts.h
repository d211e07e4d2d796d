/* What the analysis knows about one frame or event, at the moment it is seen.
 *
 * Frames are named by the ids that the caller gave them; 0 is none. Durations are in nanoseconds.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/incident.h"
#include "analysis/rules.h"
#include "wire/iu.h"

#define ADT_NO_INDEX   UINT32_MAX
#define ADT_NO_TIME    INT64_MIN /* not known, or the capture is untimed */
#define ADT_NO_COUNTER UINT8_MAX

enum {
    ADT_MAX_FINDINGS = 8,
    ADT_MAX_MESSAGE = 200,
    ADT_MAX_ENDINGS = 48,
    ADT_MAX_INCIDENT_MARKS = 8,
};

/* The five state machines of 4.3. In each, 0 means unknown or not running. */
typedef enum {
    ADT_P_UNKNOWN,
    ADT_P0_INITIAL,
    ADT_P1_LOGIN,
    ADT_P2_LOGGED_IN,
    ADT_P3_LOGGED_OUT,
} adt_port_state_t;

typedef enum {
    ADT_N_UNKNOWN,
    ADT_N0_IDLE,
    ADT_N1_NEGOTIATING,
    ADT_N2_ACCEPT_SENT,
    ADT_N3_ACCEPT_ACK_SENT,
    ADT_N4_AGREED,
} adt_negotiation_state_t;

typedef enum {
    ADT_T_UNKNOWN,
    ADT_T0_ENTERING,
    ADT_T1_ACTIVE,
    ADT_T2_PAUSED,
} adt_transmitter_state_t;

typedef enum {
    ADT_TE_UNKNOWN,
    ADT_TE0_IDLE,
    ADT_TE1_INITIATING,
    ADT_TE2_RETRYING,
} adt_tx_recovery_state_t;

typedef enum {
    ADT_RE_UNKNOWN,
    ADT_RE0_IDLE,
    ADT_RE1_PENDING,
    ADT_RE2_RECOVERING,
} adt_rx_recovery_state_t;

/* One port, once the frame has had its effect. Single bytes, since callers keep these. */
typedef struct {
    uint8_t port;           /* adt_port_state_t */
    uint8_t negotiation;    /* adt_negotiation_state_t */
    uint8_t transmitter;    /* adt_transmitter_state_t */
    uint8_t tx_recovery;    /* adt_tx_recovery_state_t */
    uint8_t rx_recovery;    /* adt_rx_recovery_state_t */
    uint8_t next_to_send;   /* 4.5.2, or ADT_NO_COUNTER */
    uint8_t expected;       /* 4.5.3, or ADT_NO_COUNTER */
    uint8_t unacknowledged; /* 4.4 */
} adt_port_facts_t;

/* The operating parameters in force. They seldom change, and compare with memcmp(). */
typedef struct {
    uint32_t timeout_ms[2]; /* the automation's, then the drive's; 0 if unknown */
    uint32_t baud;          /* 0 on iADT */
    uint16_t max_payload_size;
    uint8_t max_ack_offset;
    uint8_t major; /* 0.0 until a login completes */
    uint8_t minor;
    bool known; /* if not, none of the above is */
    uint8_t padding[2];
} adt_parameters_t;

typedef enum {
    ADT_OUTCOME_OPEN,
    ADT_OUTCOME_COMPLETED,
    ADT_OUTCOME_REFUSED,
    ADT_OUTCOME_ABORTED_BY_TMF,
    ADT_OUTCOME_ABORTED_BY_AOE,
    ADT_OUTCOME_ABORTED_BY_LOGOUT, /* implicit ones too */
    ADT_OUTCOME_ABORTED_BY_RESET,
    ADT_OUTCOME_SUPERSEDED, /* a newer login or time-out exchange took its place */
    ADT_OUTCOME_UNKNOWN,    /* its ID came back in use, and its end was not seen */
} adt_outcome_t;

typedef struct {
    uint32_t exchange;
    adt_outcome_t outcome;
} adt_ending_t;

typedef enum {
    ADT_CAUSE_NONE,
    ADT_CAUSE_TIMEOUT,
    ADT_CAUSE_NAK,
    ADT_CAUSE_ACK_ORDER,
    ADT_CAUSE_UNKNOWN,
} adt_cause_t;

typedef enum {
    ADT_RECOVERY_UNSETTLED,
    ADT_RECOVERY_SUCCEEDED,
    ADT_RECOVERY_FAILED,
} adt_recovery_outcome_t;

/* A recovery episode that this frame settles. */
typedef struct {
    uint32_t recovery;
    adt_recovery_outcome_t outcome;
    int64_t time_lost; /* since the frame in error was first sent */
    uint32_t retransmissions;
    uint32_t duplicates;
} adt_settlement_t;

typedef struct {
    adt_rule_id_t rule;
    adt_role_t by;                 /* the culprit of a violation; otherwise unknown */
    uint32_t about;                /* the earlier frame that it concerns, if not this one */
    uint32_t since;                /* if persistence is the proof: the first frame to show it */
    int64_t since_time;            /* and that frame's time */
    char message[ADT_MAX_MESSAGE]; /* ASCII, with the values seen and expected */
} adt_finding_t;

/* An incident that a frame shows, as it is understood at that frame. Later frames may reveal
 * another cause, so the capture's final list need not hold every index that was marked. */
typedef struct {
    uint32_t index;
    adt_incident_kind_t kind;
} adt_incident_mark_t;

typedef struct {
    adt_role_t sender;
    bool sender_inferred; /* from the traffic, where the tap did not say or was wrong */

    adt_port_facts_t ports[2]; /* the automation's, then the drive's */
    adt_parameters_t parameters;

    uint32_t ack_for; /* on an acknowledgement: its frame */
    int64_t ack_time;
    uint32_t acked_early_in; /* on a frame that the capture puts after its acknowledgement */

    /* A retransmission repeats bytes that the capture already holds, so its payload is not to be
     * counted again. It is a duplicate if the receiver had them too, and so discards it. */
    uint32_t retransmission_of;
    bool duplicate;

    uint32_t exchange;   /* counts from 0 across all links, or ADT_NO_INDEX */
    bool opens_exchange; /* this frame is the request */
    bool is_response;    /* this frame is the answer, seen for the first time */
    uint32_t request;    /* on later frames of the exchange, if the capture holds it */
    int64_t response_time;

    uint32_t recovery; /* counts from 0 across all links, or ADT_NO_INDEX */
    adt_cause_t cause; /* on the first Initiate Recovery */
    uint32_t frame_in_error;

    /* Only the first `count` of each array are set. */
    uint8_t settlement_count;
    uint8_t ending_count;
    uint8_t finding_count;
    uint8_t incident_count;
    adt_settlement_t settlements[4];
    adt_ending_t endings[ADT_MAX_ENDINGS]; /* the exchanges that end here */
    adt_finding_t findings[ADT_MAX_FINDINGS];
    adt_incident_mark_t incidents[ADT_MAX_INCIDENT_MARKS];
} adt_facts_t;

/* Sets the facts of a frame about which nothing is known. */
void adt_facts_clear(adt_facts_t *facts);

/* The values of adt.exchange.outcome, adt.recovery.cause and adt.recovery.outcome. */
const char *adt_outcome_name(adt_outcome_t outcome);
const char *adt_cause_name(adt_cause_t cause);
const char *adt_recovery_outcome_name(adt_recovery_outcome_t outcome);

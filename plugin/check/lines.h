/* What the plugin prints for adtcheck, and for nobody else: lines of a word and values, with a tab
 * before each value. A value is text without control characters, or a decimal number.
 *
 *   adtcheck    VERSION                                                first
 *   at          PACKET OFFSET                                          now and then
 *   finding     PACKET LINK RULE SEVERITY CLAUSE BY MESSAGE            as they come
 *   unreadable  PACKET WHY                                             the first only
 *   key         PACKET IS-CERTAIN                                      the first of each
 *   link        LINK FRAMES SOUND-FRAMES                               at the end
 *   incident    KIND LINK PORT RULE COUNT FIRST LAST START DURATION
 *               OUTAGE RESOLVED SUMMARY ADVICE                         then, the gravest first
 *   end                                                                last
 *
 * With ROWS_OPTION there are also these. A row comes before the findings about it.
 *
 *   row         PACKET LINK TIME SENDER KIND STATE NUMBER ACK-TIME LABEL DRIVE-STATE
 *   fact        LINK KIND TEXT
 *
 * BY, SENDER and PORT are as adt_role_t. Times are in nanoseconds, or ADT_NO_TIME. CLAUSE,
 * DRIVE-STATE and an incident's RULE may be empty.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#define LINES_OPTION "adt,check" /* of tshark -z */
#define ROWS_OPTION  LINES_OPTION ",rows"

/* The number goes up whenever an older adtcheck could not read the lines. */
#define LINES_GREETING "adtcheck\t2"

enum {
    DISCOVERY_LINK = -1, /* stands for discovery messages, which belong to no link */
    NO_NUMBER = -1,
};

typedef enum {
    ROW_FRAME,
    ROW_ANSWER, /* an ACK or a NAK */
    ROW_DAMAGE,
    ROW_EVENT,
} row_kind_t;

/* Where the two ports differ, the later one counts. */
typedef enum {
    LINK_UNKNOWN,
    LINK_LOGGED_IN,
    LINK_PAUSED,
    LINK_RECOVERING,
    LINK_LOGGED_OUT,
    LINK_LOGGING_IN,
    LINK_STATES,
} link_state_t;

typedef enum {
    FACT_CONNECTION,
    FACT_AUTOMATION, /* these two are from INQUIRY */
    FACT_DRIVE,
    FACT_LOGIN,
    FACT_TAP, /* a sentence on what the capture cannot show */
    FACT_NOTE,
    FACT_REDACTION,
    FACT_KINDS,
} fact_kind_t;

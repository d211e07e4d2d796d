/* What the plugin prints for adtcheck, and for nobody else: lines of a word and values, with a tab
 * before each value. A value is text without control characters, or a decimal number.
 *
 *   adtcheck    VERSION                                                first
 *   at          PACKET OFFSET                                          now and then
 *   finding     PACKET LINK RULE SEVERITY CLAUSE BY MESSAGE            as they come
 *   unreadable  PACKET WHY                                             the first only
 *   link        LINK FRAMES SOUND-FRAMES                               at the end
 *   incident    KIND LINK PORT RULE COUNT FIRST LAST START DURATION
 *               OUTAGE RESOLVED SUMMARY ADVICE                         then, the gravest first
 *   end                                                                last
 *
 * BY and PORT are as adt_role_t. Times are in nanoseconds, or ADT_NO_TIME. CLAUSE and an incident's
 * RULE may be empty.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#define LINES_OPTION "adt,check" /* of tshark -z */

/* The number goes up whenever an older adtcheck could not read the lines. */
#define LINES_GREETING "adtcheck\t1"

enum {
    DISCOVERY_LINK = -1 /* stands for discovery messages, which belong to no link */
};

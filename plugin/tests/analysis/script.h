/* Short scripts of frames, for tests of the analysis.
 *
 * Steps are separated by ';', and come 40 ms apart, which is more than a tap can misorder.
 *
 *     A poll a1 3 +5 :0102 bad
 *
 * The first word is the sender: A, D, ? (unknown), C or S (a TCP client or server). The second is
 * the IU (see script.c), `stray`, `event` or `open`. Then, in any order:
 *
 *     3         the frame number; 0 if absent
 *     a1, d1    an exchange of the automation device or the drive; a0 if absent
 *     :0102     the payload in hex, else a usual one. For an event: its code, detail and value
 *               (1 if absent), a byte each
 *     *300      a payload of so many zeros
 *     +5        milliseconds since the step before
 *     bad       one wrong bit in the checksum;  seed: all of them wrong
 *     long      the header says one byte too many;  split: an SOF comes before the EOF
 *     cut       unfinished;  reserved: a reserved header bit
 *     @9600     the tap's rate, from here on;  untimed: no real times, from here on
 *     ~100      its time may be 100 ms late;  late: it was read late;  held: and forwarded late
 *     link1     another link of the same capture
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/analysis.h"
#include "kit/kit.h"

/* A negotiation in which the values of the first Port Login, given from its second byte, hold. */
#define LOGIN_WITH(first, second, values)                                                          \
    first " login :00" values "; " second " ack; " second " login :80" values "; " first           \
          " ack; " first " login :80" values "; " second " ack; "

/* ADT-3, AOE, payload 256, 115200 baud, and an ACK offset of 1 or 3: a time-out of 147 or 150 ms.
 */
#define LOGIN   LOGIN_WITH("A", "D", "60008101000480")
#define LOGIN_3 LOGIN_WITH("A", "D", "60008301000480")

#define LOGIN_TCP LOGIN_WITH("C", "S", "60008101000000")

/* The same for 02-329r2, which numbers its logins: the next frames are 3 and 2. */
#define LOGIN_2002                                                                                 \
    "A login 1 :800102000480; D ack 1; D login 1 :400102000480; A ack 1; "                         \
    "A login 2 :400102000480; D ack 2; "

/* A whole poll, with frame number 1 both ways. */
#define POLL "A poll a1 1; D ack 1; D vhf a1 1; A ack 1; "

#define TWICE(steps) steps steps
#define FOUR(steps)  TWICE(TWICE(steps))

typedef struct {
    int64_t time;
    adt_record_t record;
    GByteArray *body;
} script_step_t;

/* Of script_step_t. */
GArray *script_parse(const char *script);

/* Of adt_facts_t, a step each; step n, counting from 1, has the id n. NULL means ADT-3. */
GArray *script_run(const char *revision, const char *script);

/* The facts of a step, counting from 1, or from the end if negative. */
const adt_facts_t *script_facts(const GArray *facts, int step);

/* The findings of at least some severity, as "rule" or "rule:culprit", with spaces between. */
char *script_findings(const GArray *facts, adt_severity_t least);

/* Blank facts, and the names of facts.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/facts.h"

#include <string.h>

void
adt_facts_clear(adt_facts_t *facts)
{
    memset(facts, 0, offsetof(adt_facts_t, settlements));
    facts->ack_time = ADT_NO_TIME;
    facts->response_time = ADT_NO_TIME;
    facts->exchange = ADT_NO_INDEX;
    facts->recovery = ADT_NO_INDEX;
}

const char *
adt_outcome_name(adt_outcome_t outcome)
{
    static const char *const names[] = {
        [ADT_OUTCOME_OPEN] = "open",
        [ADT_OUTCOME_COMPLETED] = "completed",
        [ADT_OUTCOME_REFUSED] = "refused",
        [ADT_OUTCOME_ABORTED_BY_TMF] = "aborted-by-task-management",
        [ADT_OUTCOME_ABORTED_BY_AOE] = "aborted-by-aoe",
        [ADT_OUTCOME_ABORTED_BY_LOGOUT] = "aborted-by-logout",
        [ADT_OUTCOME_ABORTED_BY_RESET] = "aborted-by-reset",
        [ADT_OUTCOME_SUPERSEDED] = "superseded",
        [ADT_OUTCOME_UNKNOWN] = "unknown",
    };
    return names[outcome];
}

const char *
adt_cause_name(adt_cause_t cause)
{
    static const char *const names[] = {
        [ADT_CAUSE_NONE] = "none",       [ADT_CAUSE_TIMEOUT] = "timeout",
        [ADT_CAUSE_NAK] = "nak",         [ADT_CAUSE_ACK_ORDER] = "ack-order",
        [ADT_CAUSE_UNKNOWN] = "unknown",
    };
    return names[cause];
}

const char *
adt_recovery_outcome_name(adt_recovery_outcome_t outcome)
{
    static const char *const names[] = {
        [ADT_RECOVERY_UNSETTLED] = "unsettled",
        [ADT_RECOVERY_SUCCEEDED] = "succeeded",
        [ADT_RECOVERY_FAILED] = "failed",
    };
    return names[outcome];
}

/* The names of incidents.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/incident.h"

const char *
adt_incident_name(adt_incident_kind_t kind)
{
    static const char *const names[ADT_INCIDENT_KIND_COUNT] = {
        [ADT_INCIDENT_NEVER_UP] = "never-up",
        [ADT_INCIDENT_SILENCE] = "silence",
        [ADT_INCIDENT_UNANSWERED] = "unanswered",
        [ADT_INCIDENT_LOGIN_LOOP] = "login-loop",
        [ADT_INCIDENT_RATE_MISMATCH] = "rate-mismatch",
        [ADT_INCIDENT_REFUSALS] = "refusals",
        [ADT_INCIDENT_RESTART] = "restart",
        [ADT_INCIDENT_SLOW_PORT] = "slow-port",
        [ADT_INCIDENT_NOISE] = "noise",
        [ADT_INCIDENT_BREACH] = "breach",
        [ADT_INCIDENT_DEVICE_ERROR] = "device-error",
        [ADT_INCIDENT_FOREIGN] = "foreign",
        [ADT_INCIDENT_POOR_CAPTURE] = "poor-capture",
    };
    return names[kind];
}

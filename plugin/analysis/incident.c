/* The names of incidents, and the limits after which a response is overdue.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/incident.h"

/* doc/diagnosis.md gives the sources of the defaults. */
static const adt_limit_t limits[ADT_LIMIT_COUNT] = {
    [ADT_LIMIT_POLL] = {"overdue_poll", "A poll is overdue after (s)",
                        "For Request for VHF Data, AER Control and Time-out IUs. 0 means never.",
                        2},
    [ADT_LIMIT_COMMAND] = {"overdue_command", "A short command is overdue after (s)",
                           "For commands that move nothing, such as INQUIRY and LOG SENSE, and for "
                           "task management. 0 means never.",
                           60},
    [ADT_LIMIT_FIRMWARE] = {"overdue_firmware", "A firmware update is overdue after (s)",
                            "For WRITE BUFFER and READ BUFFER. The time runs only while the drive "
                            "reports no activity. 0 means never.",
                            720},
    [ADT_LIMIT_MOTION] = {"overdue_motion", "A load or unload is overdue after (s)",
                          "For LOAD UNLOAD, REWIND, and the drive's commands that have no other "
                          "limit. The time runs only while it reports no activity. 0 means never.",
                          1020},
    [ADT_LIMIT_CHANGER] = {"overdue_changer", "A move by the library is overdue after (s)",
                           "For MOVE MEDIUM and other commands to the changer that may move the "
                           "robot. The time runs only while the drive reports no activity. 0 means "
                           "never.",
                           1500},
    [ADT_LIMIT_LONG] =
        {"overdue_long", "A first load or other long work is overdue after (s)",
         "For a load during which the drive is not polled, and so may be calibrating "
         "an LTO-9 cartridge; and for SEND DIAGNOSTIC and commands that run along "
         "the tape. The time runs only while it reports no activity. 0 means never.",
         7200},
    [ADT_LIMIT_START] =
        {"overdue_start", "A port's return is overdue after (s)",
         "How long a port may stay silent after Device Reset or Port Logout. At the "
         "start of a capture it has a quarter of this. 0 means never.",
         120},
};

const adt_limit_t *
adt_limit(adt_limit_id_t id)
{
    return &limits[id];
}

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

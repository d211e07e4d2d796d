/* Runs tshark on a capture, and reads what the plugin found, a packet at a time.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "analysis/rules.h"
#include "wire/frame.h"

enum {
    DISCOVERY_LINK = -1 /* stands for discovery messages, which belong to no link */
};

typedef struct {
    uint64_t frame; /* Wireshark's packet number */
    int64_t link;
    const char *rule;
    adt_severity_t severity;
    const char *clause; /* NULL if the standard has no say */
    adt_role_t by;
    const char *message;
} finding_t;

typedef struct {
    void (*record)(int64_t link, bool is_frame, bool sound, void *context);
    void (*finding)(const finding_t *finding, void *context);
    /* `why` is a constant, and completes "record N ". */
    void (*unreadable)(uint64_t frame, const char *why, void *context);
} tshark_listener_t;

/* `command` is tshark and the user's arguments for it. False unless the whole capture was read. */
bool tshark_read(const GPtrArray *command, const char *capture, const tshark_listener_t *listener,
                 void *context, GError **error);

/* The reverse of adt_severity_name(). */
bool severity_from_name(const char *name, adt_severity_t *severity);

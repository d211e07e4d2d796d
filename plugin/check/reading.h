/* Reads the plugin's lines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/facts.h"
#include "check/lines.h"
#include "check/series.h"

/* What gets one verdict. */
typedef struct {
    const char *name; /* the file's, or "-", or the series' */
    series_t *series; /* NULL unless it is joined from rotated files */
} capture_t;

typedef struct {
    spot_t spot;
    int64_t link;
    const char *rule;
    adt_severity_t severity;
    const char *clause; /* NULL if the standard has no say */
    adt_role_t by;
    const char *message;
} finding_t;

/* As adt_incident_t, but by names, since the plugin may know more of them than adtcheck does. */
typedef struct {
    const char *kind;
    int64_t link;
    adt_role_t port;
    const char *rule; /* NULL unless it is a breach */
    uint64_t count;
    spot_t first;
    spot_t last;
    int64_t start;
    int64_t duration;
    bool outage;
    bool resolved;
    const char *summary;
    const char *advice;
} incident_t;

/* A frame, a run of stray bytes or an event. */
typedef struct {
    uint64_t packet; /* in the whole capture */
    int64_t link;
    int64_t time;
    adt_role_t sender;
    row_kind_t kind;
    link_state_t state;
    int number;
    int64_t ack_time;
    const char *label;
    const char *drive_state; /* NULL unless it tells one */
} row_t;

/* The strings last only as long as the call, but for the names of files. */
typedef struct {
    void (*progress)(uint64_t packets, uint64_t bytes, void *context);
    void (*finding)(const finding_t *finding, void *context);
    /* `why` completes "record N ". */
    void (*unreadable)(spot_t spot, const char *why, void *context);
    void (*link)(int64_t link, uint64_t frames, uint64_t sound_frames, void *context);
    void (*incident)(const incident_t *incident, void *context);
    void (*key)(spot_t spot, bool is_certain, void *context);
    /* These two are NULL unless they are wanted. */
    void (*row)(const row_t *row, void *context);
    void (*fact)(int64_t link, fact_kind_t kind, const char *text, void *context);
    void *context;
} listener_t;

typedef enum {
    READ_WHOLE,
    READ_PART,    /* the lines stop before their end, or never begin */
    READ_STRANGE, /* the error says what came */
} reading_t;

reading_t read_lines(GInputStream *input, const capture_t *capture, const listener_t *listener,
                     GError **error);

spot_t locate(const capture_t *capture, uint64_t packet);

/* The reverse of adt_severity_name(). */
bool severity_from_name(const char *name, adt_severity_t *severity);

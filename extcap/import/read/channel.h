/* One channel of a trace: takes its bytes, and later gives them back as pieces.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "import/read/roles.h"
#include "import/read/spool.h"
#include "wire/foreign.h"
#include "wire/record.h"

/* Where in a file some bytes stand. */
typedef struct {
    int64_t order; /* rises through the file */
    int64_t time;  /* on the file's clock */
} place_t;

typedef enum {
    ITEM_FRAME,
    ITEM_STRAY,
    ITEM_LINE_ERROR, /* one that hit no piece */
    ITEM_GAP,        /* the channel lacks bytes that the other one answers */
} item_kind_t;

typedef struct {
    place_t place; /* of its last byte */
    int64_t began; /* the time of its first */
    uint32_t length;
    uint16_t kind;   /* item_kind_t */
    uint16_t detail; /* adt_damage_t flags, or an adt_line_error_t */
    uint8_t bytes[];
} item_t;

/* An error that a file reports apart from the byte that had it. */
typedef struct {
    int64_t from; /* the byte's time lies between these */
    int64_t to;
    int64_t kind; /* adt_line_error_t */
} line_error_t;

typedef struct {
    char *name;      /* empty if the format has no names */
    adt_role_t role; /* unknown until assign.c chooses it */
    evidence_t evidence;
    adt_recogniser_t recogniser;
    uint64_t size;    /* in bytes */
    bool has_frame;   /* damaged or not */
    bool shares_time; /* two of its frames have the same time */
    place_t last;     /* of the latest bytes */
    int64_t earliest;
    int64_t latest;

    /* Private. */
    const adt_revision_t *revision;
    adt_deframer_t *deframer;
    place_t feeding;
    int64_t began;
    size_t last_length;
    int64_t frame_time;
    spool_t items;
    spool_t errors;
    item_t *next_item;
    line_error_t next_error;
    bool has_next_error;
} channel_t;

channel_t *channel_new(const char *name, const adt_revision_t *revision);
void channel_free(channel_t *channel);

void channel_put(channel_t *channel, place_t place, const uint8_t *bytes, size_t length,
                 bool line_error);
void channel_put_error(channel_t *channel, const line_error_t *line_error);

/* Whether it has a good frame, or ends in another protocol that a library port may speak. */
bool channel_speaks(const channel_t *channel);

/* After the last bytes. */
void channel_close(channel_t *channel);

/* The next item, for the caller to free; NULL after the last. */
item_t *channel_take(channel_t *channel);

/* False, with an error, if any of the above has failed. What was taken is then not to be used. */
bool channel_check(const channel_t *channel, GError **error);

/* Keeps what the pictures of a capture are drawn from, until its end shows what they must hold.
 *
 * An incident may begin long before it is known, and a capture may be a pipe. So a few bytes for
 * each frame wait in a temporary file, and memory does not grow with the capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "check/reading.h"

enum {
    PORTRAIT_FACTS = 4, /* different ones of each kind, for a link */
};

/* A number for a text; 0 is the empty one. */
typedef uint16_t word_t;

/* A row, or a finding about the row before it. */
typedef struct {
    int64_t time;
    uint32_t packet;
    int32_t link;
    float ack_ms;  /* negative if there is none */
    word_t label;  /* a finding's rule */
    word_t detail; /* a row's drive state; a finding's clause */
    uint8_t role;  /* a row's sender; a finding's culprit */
    uint8_t kind;  /* a row_kind_t; a finding's severity */
    uint8_t state;
    int8_t number;
    bool is_finding;
} stroke_t;

typedef struct {
    word_t rule;
    uint64_t count;
} gap_count_t;

typedef struct {
    char *facts[FACT_KINDS][PORTRAIT_FACTS + 1]; /* each list ends with NULL */
    bool has_more[FACT_KINDS];
    GArray *gaps; /* gap_count_t; NULL if there are none */
} link_facts_t;

/* What the pictures have along their width: times, or else packets. */
typedef struct {
    bool timed;
    int64_t from;
    int64_t to;
} axis_t;

typedef struct portrait portrait_t;

portrait_t *portrait_new(void);
void portrait_free(portrait_t *portrait);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(portrait_t, portrait_free)

void portrait_add_row(portrait_t *portrait, const row_t *row);
void portrait_add_finding(portrait_t *portrait, const finding_t *finding);
void portrait_add_fact(portrait_t *portrait, int64_t link, fact_kind_t kind, const char *text);

const char *portrait_word(const portrait_t *portrait, word_t word);
const link_facts_t *portrait_facts(const portrait_t *portrait, int64_t link);
axis_t portrait_axis(const portrait_t *portrait);

/* Gives every stroke in order. It fails if the temporary file has. */
bool portrait_replay(portrait_t *portrait, void (*take)(const stroke_t *stroke, void *context),
                     void *context, GError **error);

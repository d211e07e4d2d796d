/* Runs adtdump in the background, and reads its records as they come.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "kit/kit.h"
#include "wire/record.h"

/* The ACK of frame 1, and a Request for VHF Data, as on the wire. */
#define ACK_FRAME  "\x5b\x00\x01\x00\x00\xfe\x5d"
#define POLL_FRAME "\x5b\x20\x11\x00\x00\xce\x5d"
enum {
    FRAME_SIZE = 7
};

typedef struct {
    uint32_t id;
    adt_endpoints_t endpoints;
    GByteArray *wire[ADT_END_SERVER + 1]; /* what each end sent, rebuilt from the records */
} dump_link_t;

typedef struct {
    GSubprocess *process;
    GInputStream *records;
    GPtrArray *links; /* dump_link_t, in order of appearance */
    /* A word for each record: the link's index, C or S for the end, and what it is. "0C:frame" */
    GString *story;
    uint64_t dropped[ADT_DROP_BYTES + 1];
    int64_t time; /* of the last record */
    char *said;   /* its standard error, once it has ended */
} dump_t;

/* Runs a command that ends in "-w -", until it has written the file header. */
dump_t *dump_start(const char *const *argv);

/* Reads records until the story holds the text. */
void dump_until(dump_t *dump, const char *text);

/* Reads all records. The program must end by itself, and well. */
void dump_finish(dump_t *dump);

/* The same after a SIGTERM. */
void dump_stop(dump_t *dump);

const dump_link_t *dump_link(const dump_t *dump, guint index);

void dump_free(dump_t *dump);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(dump_t, dump_free)

/* Asserts that adtdump fails with this status, and one line that holds the text. */
void dump_assert_fails(const char *const *argv, int status, const char *text);

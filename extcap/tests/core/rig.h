/* A bench for adtdump: pseudo-terminals as its ports, the program in the background, and the
 * records that it wrote.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "kit/kit.h"
#include "wire/iu.h"
#include "wire/record.h"

/* Looks again every few milliseconds, and fails the test at the deadline. */
#define RIG_AWAIT(condition)                                                                       \
    for (const int64_t since = g_get_monotonic_time(); !(condition);)                              \
    rig_wait_a_little(since, #condition)
void rig_wait_a_little(int64_t since, const char *what);

/* As on the wire. */
#define RIG_POLL "5b 20 11 00 00 ce 5d"
#define RIG_ACK  "5b 00 01 00 00 fe 5d"

typedef struct {
    int device; /* the master, which stands for the library or the drive */
    int port;   /* the slave, only ever looked at */
    const char *path;
} rig_pty_t;

/* With a terminal's usual settings: echo, line editing and XON/XOFF. */
rig_pty_t rig_pty(void);
void rig_pty_close(rig_pty_t *pty);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(rig_pty_t, rig_pty_close)

uint32_t rig_pty_rate(const rig_pty_t *pty);
bool rig_pty_is_raw(const rig_pty_t *pty);

/* Every setting, as text to compare. */
char *rig_pty_settings(const rig_pty_t *pty);

/* These return once the other end has read the bytes. */
void rig_send(const rig_pty_t *pty, const uint8_t *bytes, size_t length);
void rig_send_hex(const rig_pty_t *pty, const char *hex);

bool rig_is_readable(int fd);

/* Asserts that these bytes arrive next. */
void rig_expect(int fd, const uint8_t *bytes, size_t length);

/* A frame of exchange 1, as on the wire. */
GByteArray *rig_frame(adt_iu_t iu, uint8_t number, const uint8_t *payload, size_t size);

/* A Port Login of ADT-3 for 1024 bytes and an ACK offset of 1. */
GByteArray *rig_login(uint32_t baud, bool accept);

typedef struct {
    GSubprocess *process;
    const char *capture; /* a fresh path in the scratch folder */
    const char *errors;  /* the file that takes its standard output and error */
} rig_run_t;

/* Starts any program. */
rig_run_t rig_spawn(const char *const *argv);

/* Adds "-w" and run.capture, and returns once adtdump is ready. */
rig_run_t rig_start(const char *const *argv);

/* Sends the signal, unless it is 0, and returns the exit status, or 128 plus the fatal signal. */
int rig_end(rig_run_t *run, int signal);

/* How often any thread of the program has gone to sleep. */
uint64_t rig_count_sleeps(const rig_run_t *run);

/* What the program has printed so far. */
char *rig_said(const rig_run_t *run);
bool rig_has_said(const rig_run_t *run, const char *text);

/* Asserts that the command fails with this status, and one line that holds the text. */
void rig_assert_fails(const char *const *argv, int status, const char *text);

typedef struct {
    int64_t time;
    adt_record_t header;
    adt_event_t event; /* all zeroes unless it is one */
    size_t length;
    uint8_t body[];
} rig_record_t;

/* Of rig_record_t. Unless the file is `growing`, it must end with a whole record. */
GPtrArray *rig_records(const char *capture, bool growing);

/* The bytes that a sender's records stand for. */
GByteArray *rig_wire(const GPtrArray *records, adt_role_t sender);

/* A word for each record, such as "A:20" for a good frame whose header begins with 20h, "D:bad",
 * "D:stray", "rate:115200:login" or "A:lost". */
char *rig_story(const char *capture);
bool rig_story_has(const char *capture, const char *text);
void rig_assert_story(const char *capture, const char *expected);

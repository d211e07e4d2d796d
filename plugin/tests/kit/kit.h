/* What every test needs: a scratch folder, and programs run against a deadline.
 *
 * KIT_TSHARK, KIT_SHARKD, KIT_ADTDUMP and KIT_ADTCHECK are the paths of the programs under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdint.h>

#include <gio/gio.h>

/* Generous, since it only ever ends a test that has already failed. */
enum {
    KIT_DEADLINE_S = 120
};

/* A NULL-terminated argument list. */
#define KIT_ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

typedef struct {
    int status; /* the exit status, or 128 plus the signal */
    char *out;
    char *err;
} kit_result_t;

/* In place of g_test_init(). Gives the programs run a home in the scratch folder, and makes
 * dissector bugs fatal. */
void kit_init(int *argc, char ***argv);

/* The same for a program that is no test. */
void kit_prepare(void);

/* A path in the scratch folder, which is removed when the test program ends well. The string lasts
 * as long. */
const char *kit_path(const char *name);

/* Writes text to a file in the scratch folder, and returns its path. */
const char *kit_write(const char *name, const char *text);

/* Runs a program to its end, with `input` (or nothing) on its standard input. */
kit_result_t kit_run(const char *const *argv, const char *input);

void kit_result_clear(kit_result_t *result);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(kit_result_t, kit_result_clear)

/* What tshark prints for a capture. It must succeed. */
char *kit_tshark(const char *capture, const char *const *arguments);

/* Space-separated fields of the packets that match the filter (NULL for all): a line a packet, with
 * '|' between fields. `arguments` may be NULL. */
char *kit_fields(const char *capture, const char *filter, const char *fields,
                 const char *const *arguments);

/* The bytes that hex digits stand for; spaces are ignored. */
GByteArray *kit_hex(const char *hex);

GByteArray *kit_zeroes(size_t size);

/* A number from the environment, or else the usual one. */
uint32_t kit_setting(const char *name, uint32_t usual);

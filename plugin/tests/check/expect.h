/* What the tests of adtcheck share. They run in the scratch folder.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <string.h>

#include "kit/capture.h"
#include "kit/kit.h"

#define POLL         "5b 20 11 00 00 ce 5d"
#define ACK          "5b 00 01 00 00 fe 5d"
#define RESERVED_ACK "5b 80 01 00 00 7e 5d" /* with a reserved header bit, which 7.3 forbids */

#define CHECK(...) kit_run(KIT_ARGS(KIT_ADTCHECK, __VA_ARGS__), NULL)

#define assert_holds(text, part)                                                                   \
    g_assert_cmpstr(strstr(text, part) != NULL ? (part) : (text), ==, part)

/* In place of kit_init(). */
void expect_init(int *argc, char ***argv);

void put_wire_at(kit_capture_t *capture, int64_t time, uint32_t link, adt_role_t sender,
                 const char *hex);

const char *write_program(const char *name, const char *script);

/* These two clear the result. */
void assert_status(kit_result_t result, int status);
void assert_not_judged(kit_result_t result, const char *reason);

/* `pattern` may hold * and ?. */
void assert_matches(const char *text, const char *pattern);

/* What a program that must succeed prints, less the last newline. */
void assert_prints(const char *const *argv, const char *input, const char *expected);

/* In report.xml. */
void assert_xml(const char *path, const char *expected);

/* What jq makes of some JSON: strings raw, and the rest a line each. */
char *query(const char *json, const char *program);

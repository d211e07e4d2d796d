/* What the tests of adtcheck share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/expect.h"

#include <unistd.h>

void
expect_init(int *argc, char ***argv)
{
    kit_init(argc, argv);
    g_assert_cmpint(chdir(kit_path(".")), ==, 0);
    g_setenv("ADTCHECK_TSHARK", KIT_TSHARK, TRUE);
}

void
put_wire_at(kit_capture_t *capture, int64_t time, uint32_t link, adt_role_t sender, const char *hex)
{
    g_autoptr(GByteArray) wire = kit_hex(hex);

    kit_capture_wire(capture, time, &(adt_record_t){.sender = sender, .link = link}, wire->data,
                     wire->len);
}

const char *
write_program(const char *name, const char *script)
{
    const char *path = kit_write(name, script);

    assert_status(kit_run(KIT_ARGS("chmod", "+x", path), NULL), 0);
    return path;
}

void
assert_status(kit_result_t result, int status)
{
    if (result.status != status) {
        g_error("status %d, not %d: %s%s", result.status, status, result.out, result.err);
    }
    kit_result_clear(&result);
}

void
assert_not_judged(kit_result_t result, const char *reason)
{
    assert_holds(result.err, reason);
    g_assert_null(strstr(result.out, "passed"));
    assert_status(result, 2);
}

void
assert_prints(const char *const *argv, const char *input, const char *expected)
{
    g_auto(kit_result_t) result = kit_run(argv, input);

    g_assert_cmpstr(result.err, ==, "");
    g_assert_cmpstr(g_strchomp(result.out), ==, expected);
    g_assert_cmpint(result.status, ==, 0);
}

void
assert_xml(const char *path, const char *expected)
{
    assert_prints(KIT_ARGS("xmllint", "--xpath", path, "report.xml"), NULL, expected);
}

void
assert_matches(const char *text, const char *pattern)
{
    if (!g_pattern_match_simple(pattern, text)) {
        g_error("expected:\n%s\nbut got:\n%s", pattern, text);
    }
}

char *
query(const char *json, const char *program)
{
    g_auto(kit_result_t) result = kit_run(KIT_ARGS("jq", "-cr", program), json);

    g_assert_cmpstr(result.err, ==, "");
    g_assert_cmpint(result.status, ==, 0);
    return g_steal_pointer(&result.out);
}

/* Every folder of test-captures/ decodes as its expected.txt says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include <glib/gstdio.h>

#include "dissect/scenario.h"

typedef struct {
    GStrv options;
    const char *filter;
    const char *fields;
    GString *expected;
    unsigned blocks;
    bool names_violations;
} script_t;

/* Wireshark 4.2 and later print Booleans as words. */
static char *
with_digits(char *text)
{
    g_autoptr(GRegex) yes = g_regex_new("(?<=^|[|,])True(?=$|[|,])", G_REGEX_MULTILINE, 0, NULL);
    g_autoptr(GRegex) no = g_regex_new("(?<=^|[|,])False(?=$|[|,])", G_REGEX_MULTILINE, 0, NULL);
    g_autofree char *original = text;
    g_autofree char *half = g_regex_replace_literal(yes, original, -1, 0, "1", 0, NULL);

    return g_regex_replace_literal(no, half, -1, 0, "0", 0, NULL);
}

static void
check(const script_t *script, const char *filter, const char *fields, const char *expected)
{
    g_autofree char *actual = with_digits(
        kit_fields("capture.pcap", filter, fields, (const char *const *)script->options));

    if (strcmp(actual, expected) != 0) {
        g_printerr("filter: %s\nfields: %s\n--- expected\n%s--- actual\n%s",
                   filter != NULL ? filter : "", fields, expected, actual);
        g_test_fail();
    }
}

static void
end_block(script_t *script)
{
    if (script->fields != NULL) {
        check(script, script->filter, script->fields, script->expected->str);
        script->blocks++;
        script->filter = script->fields = NULL;
        g_string_truncate(script->expected, 0);
    }
}

static void
take_line(script_t *script, const char *line)
{
    const bool filter = g_str_has_prefix(line, "filter: ");

    if (g_str_has_prefix(line, "options: ")) {
        end_block(script);
        g_strfreev(script->options);
        script->options = g_strsplit(strchr(line, ' ') + 1, " ", -1);
    } else if (filter || g_str_has_prefix(line, "fields: ")) {
        end_block(script);
        *(filter ? &script->filter : &script->fields) = strchr(line, ' ') + 1;
        script->names_violations |= strstr(line, "adt.violation") != NULL;
    } else if (line[0] != '#' && line[0] != '\0') {
        g_assert_nonnull(script->fields);
        g_string_append_printf(script->expected, "%s\n", line);
    }
}

static void
test_fields(const void *name)
{
    g_autoptr(GString) text = scenario_read(scenario_file(name, "expected.txt"));
    g_auto(GStrv) lines = g_strsplit(text->str, "\n", -1);
    g_autoptr(GString) expected = g_string_new(NULL);
    script_t script = {.expected = expected};

    g_assert_cmpint(g_chdir(scenario_file(name, NULL)), ==, 0);
    for (char **line = lines; *line != NULL; line++) {
        take_line(&script, *line);
    }
    end_block(&script);
    g_assert_cmpuint(script.blocks, >, 0);
    if (!script.names_violations) {
        check(&script, "adt.violation || _ws.malformed", "frame.number adt.violation", "");
    }
    g_strfreev(script.options);
}

/* So the capture is the trace's, and the records written today are still those of version 1. */
static void
test_trace(const void *name)
{
    enum {
        PCAP_HEADER_SIZE = 24
    };
    g_autoptr(GString) built = scenario_read(scenario_build(scenario_file(name, "trace.txt")));
    g_autoptr(GString) kept = scenario_read(scenario_file(name, "capture.pcap"));

    g_assert_cmpuint(kept->len, >, PCAP_HEADER_SIZE);
    if (memcmp(built->str, kept->str, sizeof(uint32_t)) != 0) {
        g_test_skip("the capture was written in the other byte order");
        return;
    }
    g_assert_cmpmem(built->str, built->len, kept->str, kept->len);
}

static void
test_index(const void *name)
{
    g_autoptr(GString) index = scenario_read(SCENARIO_ROOT "/README.md");
    g_autofree char *row = g_strdup_printf("| `%s` |", (const char *)name);

    g_assert_nonnull(strstr(index->str, row));
}

static void
add(const char *name, const char *aspect, GTestDataFunc test)
{
    g_autofree char *path = g_strdup_printf("/%s/%s", name, aspect);
    g_test_add_data_func(path, name, test);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_set_nonfatal_assertions();
    g_autoptr(GPtrArray) names = scenario_names();

    g_assert_cmpuint(names->len, >, 0);
    for (guint i = 0; i < names->len; i++) {
        add(names->pdata[i], "index", test_index);
        add(names->pdata[i], "trace", test_trace);
        add(names->pdata[i], "fields", test_fields);
    }
    return g_test_run();
}

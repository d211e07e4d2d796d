/* The names that users see: doc/fields.md lists the plugin's, and none that is released goes away.
 *
 * With --update-reference or --release, writes that page or that list instead of testing it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/rules.h"
#include "dissect/scenario.h"

#define REFERENCE KIT_SOURCE_DIR "/doc/fields.md"
#define RELEASED  KIT_SOURCE_DIR "/plugin/tests/dissect/released-names.txt"

/* The columns of a field's line in `tshark -G fields`. */
enum {
    TITLE = 1,
    FILTER,
    TYPE,
    PROTOCOL,
    DESCRIPTION = 7,
    COLUMNS,
};

static const char *const protocols[] = {"adt", "iadt", "iadt_disc", "adc", NULL};

static const char introduction[] =
    "# Field reference\n\n"
    "Every field that the plugin registers. [Dissection](dissection.md) explains the main ones.\n"
    "SCSI data also fills Wireshark's own `scsi.*` fields; see [SCSI](scsi.md). Each\n"
    "[rule](findings.md) is an expert item, `adt.expert.` and its name with `_` for `-`.\n\n"
    "This page is made from the plugin:\n\n"
    "    cmake --build build --target update-field-reference\n";

static GStrv
glossary(const char *report)
{
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_TSHARK, "-G", report), NULL);
    g_autoptr(GPtrArray) lines = g_ptr_array_new();

    g_assert_cmpint(result.status, ==, 0);
    for (char *line = strtok(result.out, "\n"); line != NULL; line = strtok(NULL, "\n")) {
        if (strstr(line, "adt") != NULL || strstr(line, "adc") != NULL) {
            g_ptr_array_add(lines, g_strdup(line));
        }
    }
    g_ptr_array_add(lines, NULL);
    return (GStrv)g_ptr_array_free(g_steal_pointer(&lines), FALSE);
}

static int
compare(const void *a, const void *b, void *data G_GNUC_UNUSED)
{
    return strcmp(a, b);
}

/* The columns of each of the plugin's fields, by filter name. */
static GTree *
registered_fields(void)
{
    g_auto(GStrv) lines = glossary("fields");
    GTree *fields = g_tree_new_full(compare, NULL, g_free, (GDestroyNotify)g_strfreev);

    for (char **line = lines; *line != NULL; line++) {
        g_auto(GStrv) columns = g_strsplit(*line, "\t", -1);

        if (g_strv_length(columns) == COLUMNS && g_strv_contains(protocols, columns[PROTOCOL])) {
            g_tree_insert(fields, g_strdup(columns[FILTER]), g_strdupv(columns));
        }
    }
    g_assert_nonnull(g_tree_lookup(fields, "adt.link"));
    return fields;
}

typedef struct {
    GString *page;
    const char *protocol;
} section_t;

static gboolean
add_row(void *name, void *value, void *data)
{
    const section_t *section = data;
    char **columns = value;

    if (strcmp(columns[PROTOCOL], section->protocol) == 0 &&
        !g_str_has_prefix(name, "adt.expert.")) {
        g_autofree char *type = g_ascii_strdown(columns[TYPE] + strlen("FT_"), -1);

        g_string_append_printf(section->page, "| `%s` | %s | %s | %s |\n", (const char *)name, type,
                               columns[TITLE], columns[DESCRIPTION]);
    }
    return FALSE;
}

static GString *
reference(void)
{
    g_autoptr(GTree) fields = registered_fields();
    GString *page = g_string_new(introduction);

    for (const char *const *protocol = protocols; *protocol != NULL; protocol++) {
        g_string_append_printf(
            page, "\n## %s\n\n| Field | Type | Title | Meaning |\n|---|---|---|---|\n", *protocol);
        g_tree_foreach(fields, add_row, &(section_t){page, *protocol});
    }
    return page;
}

static void
add_name(GTree *names, const char *kind, const char *name, size_t length)
{
    g_tree_insert(names, g_strdup_printf("%s %.*s", kind, (int)length, name), names);
}

static gboolean
add_field_name(void *name, void *value G_GNUC_UNUSED, void *names)
{
    add_name(names, "field", name, strlen(name));
    return FALSE;
}

/* Each as "field adt.link", "rule nak" or "preference adt.revision". */
static GTree *
present_names(void)
{
    g_autoptr(GTree) fields = registered_fields();
    g_auto(GStrv) preferences = glossary("defaultprefs");
    GTree *names = g_tree_new_full(compare, NULL, g_free, NULL);

    g_tree_foreach(fields, add_field_name, names);
    for (int id = 0; id < ADT_RULE_COUNT; id++) {
        const char *name = adt_rule((adt_rule_id_t)id)->name;
        add_name(names, "rule", name, strlen(name));
    }
    for (char **line = preferences; *line != NULL; line++) {
        if (g_str_has_prefix(*line, "#adt.") || g_str_has_prefix(*line, "#adc.")) {
            add_name(names, "preference", *line + 1, strcspn(*line + 1, ":"));
        }
    }
    return names;
}

static GStrv
released_names(void)
{
    g_autoptr(GString) text = scenario_read(RELEASED);
    return g_strsplit(g_strchomp(text->str), "\n", -1);
}

static gboolean
add_line(void *name, void *value G_GNUC_UNUSED, void *text)
{
    g_string_append_printf(text, "%s\n", (const char *)name);
    return FALSE;
}

static GString *
next_release(void)
{
    g_autoptr(GTree) names = present_names();
    g_auto(GStrv) released = released_names();
    GString *text = g_string_new(NULL);

    for (char **name = released; *name != NULL; name++) {
        g_tree_insert(names, g_strdup(*name), names);
    }
    g_tree_foreach(names, add_line, text);
    return text;
}

static void
test_reference(void)
{
    g_autoptr(GString) fresh = reference();
    g_autoptr(GString) kept = scenario_read(REFERENCE);

    if (!g_string_equal(fresh, kept)) {
        g_printerr("doc/fields.md is out of date: build the target update-field-reference\n");
        g_test_fail();
    }
}

static void
test_released(void)
{
    g_autoptr(GTree) names = present_names();
    g_auto(GStrv) released = released_names();

    g_assert_true(g_strv_contains((const char *const *)released, "preference adt.revision"));
    for (char **name = released; *name != NULL; name++) {
        if (g_tree_lookup(names, *name) == NULL) {
            g_printerr("the released %s is gone\n", *name);
            g_test_fail();
        }
    }
}

static void
test_every_rule_is_an_expert_item(void)
{
    g_autoptr(GTree) fields = registered_fields();

    for (int id = 0; id < ADT_RULE_COUNT; id++) {
        const adt_rule_t *rule = adt_rule((adt_rule_id_t)id);
        g_autofree char *name = g_strconcat("adt.expert.", rule->name, NULL);

        g_assert_nonnull(g_tree_lookup(fields, g_strdelimit(name, "-", '_')));
    }
}

static int
write_file(const char *path, GString *contents)
{
    g_autoptr(GString) text = contents;
    return g_file_set_contents(path, text->str, (gssize)text->len, NULL) ? 0 : 1;
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    if (g_strcmp0(argv[1], "--update-reference") == 0) {
        return write_file(REFERENCE, reference());
    }
    if (g_strcmp0(argv[1], "--release") == 0) {
        return write_file(RELEASED, next_release());
    }
    g_test_add_func("/names/reference", test_reference);
    g_test_add_func("/names/released", test_released);
    g_test_add_func("/names/every-rule-is-an-expert-item", test_every_rule_is_an_expert_item);
    return g_test_run();
}

/* A file as people save it gives the same records as a clean one; a damaged one never crashes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "link.h"

typedef GBytes *(*change_fn)(const char *text, const char *how);

static GBytes *
take_text(char *text)
{
    return g_bytes_new_take(text, strlen(text));
}

static char *
replace(const char *text, const char *from, const char *to)
{
    g_auto(GStrv) parts = g_strsplit(text, from, -1);

    return g_strjoinv(to, parts);
}

static GBytes *
with_start(const char *text, const char *start)
{
    return take_text(g_strconcat(start, text, NULL));
}

static GBytes *
with_endings(const char *text, const char *ending)
{
    return take_text(replace(text, "\n", ending));
}

static GBytes *
with_spaces(const char *text, const char *space)
{
    return take_text(replace(text, " ", space));
}

static GBytes *
in_case(const char *text, const char *letter)
{
    return take_text(letter[0] == 'a' ? g_ascii_strdown(text, -1) : g_ascii_strup(text, -1));
}

static GBytes *
encoded(const char *text, const char *encoding)
{
    gsize length = 0;
    char *bytes = g_convert(text, -1, encoding, "UTF-8", NULL, &length, NULL);

    return g_bytes_new_take(bytes, length);
}

static GBytes *
encoded_with_mark(const char *text, const char *encoding)
{
    g_autofree char *marked = g_strconcat("\xef\xbb\xbfPr\xc3\xbc"
                                          "fstand \xe2\x84\x96 7\n",
                                          text, NULL);

    return encoded(marked, encoding);
}

static void
append_gzip(GByteArray *file, const void *bytes, size_t length)
{
    g_autoptr(GZlibCompressor) gzip = g_zlib_compressor_new(G_ZLIB_COMPRESSOR_FORMAT_GZIP, -1);
    const size_t room = length + 1024;
    g_autofree uint8_t *packed = g_malloc(room);
    gsize taken = 0;
    gsize made = 0;

    g_assert_cmpint(g_converter_convert(G_CONVERTER(gzip), bytes, length, packed, room,
                                        G_CONVERTER_INPUT_AT_END, &taken, &made, NULL),
                    ==, G_CONVERTER_FINISHED);
    g_byte_array_append(file, packed, (guint)made);
}

/* In two members, as from `cat a.gz b.gz`. */
static GBytes *
gzipped(const char *text, const char *encoding)
{
    g_autoptr(GBytes) plain = encoded(text, encoding);
    gsize length = 0;
    const uint8_t *bytes = g_bytes_get_data(plain, &length);
    GByteArray *file = g_byte_array_new();

    append_gzip(file, bytes, length / 3);
    append_gzip(file, bytes + length / 3, length - length / 3);
    return g_byte_array_free_to_bytes(file);
}

static const struct {
    change_fn change;
    const char *how;
} changes[] = {
    {with_start, "\xef\xbb\xbf"},
    {with_start, "Library 3, drive 12: dropped off at 10:15\n\n"},
    {with_start, "Pr\xfc"
                 "fstand\n"},
    {with_endings, "\r\n"},
    {with_endings, "\r"},
    {with_endings, " \t\n\n  "},
    {with_spaces, "\xc2\xa0"},
    {in_case, "a"},
    {in_case, "A"},
    {encoded, "UTF-16LE"},
    {encoded, "UTF-16BE"},
    {encoded_with_mark, "UTF-16LE"},
    {encoded_with_mark, "UTF-16BE"},
    {encoded_with_mark, "UTF-32LE"},
    {gzipped, "UTF-8"},
    {gzipped, "UTF-16"},
};

static const import_options_t options = {.sample_rate = LINK_SAMPLE_RATE};

static char *
clean_text(const writer_t *writer)
{
    return link_write(writer, writer->per_wire ? ADT_ROLE_DRIVE : ADT_ROLE_UNKNOWN);
}

static outcome_t
import_bytes(GBytes *bytes)
{
    return harness_import(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), &options);
}

static void
test_changes(gconstpointer data)
{
    const writer_t *writer = data;
    g_autofree char *text = clean_text(writer);
    g_auto(outcome_t) clean = harness_text(text, &options);

    g_assert_cmpstr(clean.error, ==, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(changes); i++) {
        /* In ASCII, a letter's case and a line ending in quotes are the data. */
        if (g_str_has_suffix(writer->name, "ascii") &&
            (changes[i].change == in_case || strcmp(changes[i].how, "\r") == 0)) {
            continue;
        }
        g_autoptr(GBytes) bytes = changes[i].change(text, changes[i].how);
        g_auto(outcome_t) changed = import_bytes(bytes);

        g_test_message("change %zu", i);
        g_assert_cmpstr(changed.error, ==, NULL);
        g_assert_cmpstr(changed.records, ==, clean.records);
    }
}

/* Reverses the columns, quotes each field, and uses semicolons and decimal commas. */
static char *
through_spreadsheet(const char *text)
{
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    GString *saved = g_string_new(NULL);

    for (char **line = lines; *line != NULL; line++) {
        g_auto(GStrv) fields = g_strsplit(*line, ",", -1);

        for (guint i = g_strv_length(fields); i-- > 0;) {
            g_autofree char *bare = replace(fields[i], "\"", "");
            g_string_append_printf(saved, "\"%s\"%s", g_strdelimit(bare, ".", ','),
                                   i > 0 ? ";" : "");
        }
        g_string_append(saved, "\r\n;;\r\n");
    }
    return g_string_free(saved, FALSE);
}

static void
test_spreadsheet(gconstpointer data)
{
    g_autofree char *text = clean_text(data);
    g_autofree char *saved = through_spreadsheet(text);
    g_auto(outcome_t) clean = harness_text(text, &options);
    g_auto(outcome_t) changed = harness_text(saved, &options);

    g_assert_cmpstr(changed.error, ==, NULL);
    g_assert_cmpstr(changed.records, ==, clean.records);
}

static void
test_cut_short(void)
{
    g_autofree char *text = clean_text(link_writers);
    g_autoptr(GBytes) gzip = gzipped(text, "UTF-8");
    g_autoptr(GBytes) wide = encoded(text, "UTF-16LE");
    g_auto(outcome_t) from_gzip =
        harness_import(g_bytes_get_data(gzip, NULL), g_bytes_get_size(gzip) - 1, NULL);
    g_auto(outcome_t) from_wide =
        harness_import(g_bytes_get_data(wide, NULL), g_bytes_get_size(wide) - 1, NULL);

    assert_contains(from_gzip.error, "in: the gzip data is damaged or cut short");
    assert_contains(from_wide.error, "in: the UTF-16LE data is damaged or cut short");
}

/* Longer than every buffer on the way, and than what the spool keeps in memory. */
static void
test_long_file(void)
{
    g_autofree char *once = link_write(link_writers, ADT_ROLE_UNKNOWN);
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GString) expected = g_string_new(NULL);

    while (text->len < 5 << 20) {
        g_string_append(text, once);
        g_string_append(expected, link_get()->expected);
    }
    g_autofree char *crlf = replace(text->str, "\n", "\r\n");
    g_autoptr(GBytes) bytes = gzipped(crlf, "UTF-16");
    g_auto(outcome_t) outcome = import_bytes(bytes);
    g_assert_true(strcmp(outcome.frames, expected->str) == 0);
}

static void
test_mutations(gconstpointer data)
{
    static const char likely[] = "\n\"*,;:.- \t0159bdx[(";
    g_autofree char *text = clean_text(data);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (int round = 0; round < 40; round++) {
        const int length = g_rand_int_range(random, 1, (int)MIN(strlen(text), 2000));
        g_autofree char *copy = g_strndup(text, (size_t)length);

        for (int count = g_rand_int_range(random, 1, 4); count > 0; count--) {
            const int choice = g_rand_int_range(random, 0, 256);
            copy[g_rand_int_range(random, 0, length)] =
                (char)(round % 2 == 0 ? choice : likely[(size_t)choice % sizeof likely]);
        }
        g_auto(outcome_t) outcome = harness_import(copy, (size_t)length, &options);
        if (outcome.error != NULL) {
            g_assert_true(g_str_has_prefix(outcome.error, "in:"));
            g_assert_cmpstr(outcome.records, ==, "");
        } else {
            assert_contains(outcome.frames, " 5b");
        }
    }
}

static void
add_test(const char *kind, const writer_t *writer, GTestDataFunc test)
{
    g_autofree char *path = g_strconcat("/saved/", kind, "/", writer->name, NULL);

    g_test_add_data_func(path, writer, test);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (const writer_t *writer = link_writers; writer->name != NULL; writer++) {
        add_test("changes", writer, test_changes);
        add_test("mutations", writer, test_mutations);
        if ((g_str_has_prefix(writer->name, "saleae") && strstr(writer->name, "ascii") == NULL) ||
            strcmp(writer->name, "pulseview-table") == 0) {
            add_test("spreadsheet", writer, test_spreadsheet);
        }
    }
    g_test_add_func("/saved/cut-short", test_cut_short);
    g_test_add_func("/saved/long-file", test_long_file);
    return g_test_run();
}

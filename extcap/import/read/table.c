/* Rows of comma-separated values.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/table.h"

#include <string.h>

#include <glib.h>

static char *
skip_padding(char *at, char delimiter)
{
    while (*at != delimiter && (*at == ' ' || *at == '\t')) {
        at++;
    }
    return at;
}

static bool
ends_field(char *at, char delimiter)
{
    at = skip_padding(at, delimiter);
    return *at == delimiter || *at == '\0';
}

/* The quote that closes a field, or NULL if it is not quoted after all. Analysers write the byte
 * 22h as " and as """, where a spreadsheet writes """". */
static char *
closing_quote(char *field, char delimiter)
{
    if (field[0] != '"') {
        return NULL;
    }
    if (g_str_has_prefix(field, "\"\"\"") && ends_field(field + 3, delimiter)) {
        return field + 2;
    }
    char *at = strchr(field + 1, '"');
    while (at != NULL && at[1] == '"') {
        at = strchr(at + 2, '"');
    }
    return at != NULL && ends_field(at + 1, delimiter) ? at : NULL;
}

static void
undouble_quotes(char *text)
{
    char *end = text;

    for (const char *at = text; *at != '\0'; at++) {
        at += at[0] == '"' && at[1] == '"';
        *end++ = *at;
    }
    *end = '\0';
}

void
table_split(char delimiter, char *line, table_row_t *row)
{
    row->count = 0;
    for (char *next = line; next != NULL;) {
        char *field = skip_padding(next, delimiter);
        char *quote = closing_quote(field, delimiter);

        next = strchr(quote != NULL ? quote : field, delimiter);
        if (row->count == TABLE_MAX_COLUMNS - 1) {
            next = NULL;
        }
        if (next != NULL) {
            *next++ = '\0';
        }
        if (quote != NULL) {
            *quote = '\0';
            undouble_quotes(++field);
        } else {
            g_strchomp(field);
        }
        row->fields[row->count++] = field;
    }
}

static size_t
find_column(const table_row_t *header, const char *names)
{
    for (size_t column = 0; column < header->count; column++) {
        g_autoptr(GString) name = g_string_new(" ");

        for (const char *at = header->fields[column]; *at != '\0'; at++) {
            if (g_ascii_isalpha(*at)) {
                g_string_append_c(name, g_ascii_tolower(*at));
            }
        }
        if (strstr(names, g_string_append_c(name, ' ')->str) != NULL) {
            return column;
        }
    }
    return TABLE_MAX_COLUMNS;
}

bool
table_read_header(table_t *table, const char *line, const char *const *wanted, size_t count,
                  size_t required)
{
    for (const char *delimiter = ",;\t|"; *delimiter != '\0'; delimiter++) {
        if (strchr(line, *delimiter) == NULL) {
            continue;
        }
        g_autofree char *copy = g_strdup(line);
        table_row_t header;
        table_split(*delimiter, copy, &header);

        table_t found = {*delimiter, header.count, {0}};
        size_t i = 0;
        for (; i < count; i++) {
            found.columns[i] = find_column(&header, wanted[i]);
            if (i < required && !table_has(&found, i)) {
                break;
            }
        }
        if (i == count) {
            *table = found;
            return true;
        }
    }
    return false;
}

bool
table_is_blank(const table_row_t *row, size_t first)
{
    for (size_t i = first; i < row->count; i++) {
        if (row->fields[i][0] != '\0') {
            return false;
        }
    }
    return true;
}

bool
table_has(const table_t *table, size_t wanted)
{
    return table->columns[wanted] < TABLE_MAX_COLUMNS;
}

const char *
table_field(const table_t *table, const table_row_t *row, size_t wanted)
{
    return table->columns[wanted] < row->count ? row->fields[table->columns[wanted]] : "";
}

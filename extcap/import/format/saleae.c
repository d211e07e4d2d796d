/* Saleae Logic's exports of the Async Serial analyser. The radix is a reading.
 *
 *     Time [s],Value,Parity Error,Framing Error                  one analyser, Logic 1 and 2
 *     Time [s], Analyzer Name, Decoded Protocol Result           all analysers, Logic 1
 *     name,type,start_time,duration,"data","error"               the data table, Logic 2
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "import/format/format.h"
#include "import/read/table.h"

enum {
    TIME,
    VALUE,
    NAME,
    TYPE,
    ERROR,
    PARITY_ERROR,
    FRAMING_ERROR,
    COLUMN_COUNT,
    REQUIRED_COLUMNS = VALUE + 1,
    MAX_BROKEN_ROW = 1024,
};

static const char *const columns[COLUMN_COUNT] = {
    [TIME] = " time times starttime ",
    [VALUE] = " value data decodedprotocolresult ",
    [NAME] = " name analyzername ",
    [TYPE] = " type ",
    [ERROR] = " error ",
    [PARITY_ERROR] = " parityerror ",
    [FRAMING_ERROR] = " framingerror ",
};

typedef struct {
    table_t table;
    char broken_row[MAX_BROKEN_ROW]; /* as far as a line ending that is its value */
} state_t;

static bool
read_header(table_t *table, const char *line)
{
    return table_read_header(table, line, columns, COLUMN_COUNT, REQUIRED_COLUMNS);
}

static bool
recognise(const char *const *lines)
{
    table_t table;

    return read_header(&table, lines[0]);
}

/* Logic 1 writes an error after the value. Cuts it off. */
static bool
cut_error(char *value)
{
    char *bracket = strrchr(value, '(');

    if (bracket == NULL || !scan_contains(bracket, " error")) {
        return false;
    }
    *bracket = '\0';
    g_strchomp(value);
    return true;
}

static bool
has_error(reader_t *reader, const table_t *table, const table_row_t *row)
{
    static const char *const no[] = {"", "0", "false", NULL};
    static const char *const yes[] = {"error", "framing", "parity", "1", "true", NULL};
    bool found = false;

    for (size_t column = ERROR; column <= FRAMING_ERROR; column++) {
        const char *field = table_field(table, row, column);

        if (scan_is_one_of(field, yes)) {
            found = true;
        } else if (!scan_is_one_of(field, no)) {
            reader_refuse(reader, field, "what a column of errors holds");
        }
    }
    return found;
}

/* An unquoted value may be the delimiter, and a decimal comma may split the time: either makes a
 * row longer than the header. */
static bool
fits_header(const table_t *table, const table_row_t *row)
{
    return table_is_blank(row, table->count) && row->count > table->columns[VALUE];
}

static void
read_byte(reader_t *reader, const table_t *table, const table_row_t *row, int64_t time)
{
    const radix_t radix = (radix_t)reader->reading;
    g_autofree char *value = g_strdup(table_field(table, row, VALUE));
    const bool line_error = cut_error(value) || has_error(reader, table, row);
    uint8_t byte = 0;

    if (value[0] == '\0' || !scan_byte(value, radix, &byte)) {
        reader_refuse(reader, value, scan_radix_phrase(radix));
        return;
    }
    reader_set_channel(reader, table_field(table, row, NAME));
    reader_set_time(reader, CLOCK_REAL, time);
    reader_put_flagged(reader, &byte, 1, line_error);
}

static void
read_row(reader_t *reader, table_t *table, const char *line)
{
    static const char *const units[] = {"", "s", " s", NULL};
    g_autofree char *copy = g_strdup(line);
    table_row_t row;
    int64_t time = 0;

    table_split(table->delimiter, copy, &row);
    const char *time_field = table_field(table, &row, TIME);
    const char *at = time_field;
    if (table_is_blank(&row, 0)) {
        return;
    }
    if (!scan_time(&at, &time) || !scan_is_one_of(at, units)) {
        if (read_header(table, line)) {
            return;
        }
        if (table_field(table, &row, VALUE)[0] == '\0' || g_str_has_prefix(line, "# ")) {
            reader_foreign(reader, line);
        } else {
            reader_refuse(reader, time_field, "a time in seconds or in ISO 8601");
        }
    } else if (table_has(table, TYPE) &&
               g_ascii_strcasecmp(table_field(table, &row, TYPE), "data") != 0) {
        reader_skip(reader, line); /* another kind of analyser */
    } else if (!fits_header(table, &row)) {
        reader_fail(reader, "the row has %zu fields, and the header %zu", row.count, table->count);
    } else {
        read_byte(reader, table, &row, time);
    }
}

/* Whether the line ends in the opening quote of a field. Only the data table quotes. */
static bool
is_broken(const table_t *table, const char *line)
{
    const size_t length = strlen(line);

    return length >= 2 && length < MAX_BROKEN_ROW - 1 && line[length - 1] == '"' &&
           line[length - 2] == table->delimiter && table_has(table, TYPE) &&
           (length == 2 || line[length - 3] != '"' ||
            (length > 3 && line[length - 4] != table->delimiter));
}

static void
read_line(reader_t *reader, void *context, char *line)
{
    state_t *state = context;

    if (state->table.delimiter == '\0') {
        if (!read_header(&state->table, line)) {
            reader_foreign(reader, line);
        }
    } else if (state->broken_row[0] != '\0') {
        g_autofree char *row = g_strconcat(state->broken_row, line, NULL);
        state->broken_row[0] = '\0';
        read_row(reader, &state->table, row);
    } else if (is_broken(&state->table, line)) {
        g_snprintf(state->broken_row, MAX_BROKEN_ROW, "%s%c", line, reader->line_ending);
    } else {
        read_row(reader, &state->table, line);
    }
}

static void
finish(reader_t *reader, void *context)
{
    const state_t *state = context;

    if (state->table.delimiter == '\0') {
        reader_fail(reader, "there is no header with a column of times and one of values");
    } else if (state->broken_row[0] != '\0') {
        reader_fail(reader, "the file ends inside quotes");
    }
}

const import_format_t format_saleae = {
    .name = "saleae",
    .title = "a Saleae Logic export",
    .recognise = recognise,
    .read_line = read_line,
    .finish = finish,
    .state_size = sizeof(state_t),
    .readings = RADIX_COUNT,
    .stamps = STAMPS_BYTE,
    .channels_apart = true,
};

/* What jpnevulator --read writes. The channels are its ports.
 *
 *     2025-03-04 10:15:02.104200: host
 *     00000000<TAB>5B 20 11 00 00 CE 5D<TAB>[ ....]
 *
 * The time, the name, the count and the characters are each optional.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "import/format/format.h"

enum {
    COUNT_DIGITS = 8
};

typedef struct {
    bool timed;
    char name[IMPORT_MAX_NAME + 2]; /* a bare word, which is a port's name if bytes follow */
} state_t;

/* Returns the port's name, which may be empty, or NULL. */
static const char *
parse_header(const char *at, int64_t *time)
{
    if (!scan_date_time(&at, time) || !scan_literal(&at, ":") || !scan_at_break(at)) {
        return NULL;
    }
    scan_space(&at);
    return at;
}

/* As scan_hex_row(), after any count. */
static const char *
parse_row(const char *line, GByteArray *bytes)
{
    const char *at = line;
    uint64_t count = 0;

    if (!scan_number(&at, 16, &count) || at - line != COUNT_DIGITS || scan_space(&at) == 0) {
        at = line;
    }
    return scan_hex_row(at, bytes);
}

static bool
is_row(const char *line)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();

    return line != NULL && parse_row(line, bytes) != NULL;
}

static bool
is_name(const char *line)
{
    return line != NULL && strpbrk(line, " \t,") == NULL && !g_str_has_suffix(line, ":") &&
           !g_ascii_isdigit(line[0]) && !is_row(line);
}

static bool
recognise(const char *const *lines)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    const char *characters = parse_row(lines[0], bytes);
    int64_t time = 0;

    if (characters != NULL) {
        return *characters != '\0' && characters[-1] == '\t';
    }
    if (!is_row(lines[1])) {
        return false;
    }
    if (!is_name(lines[0])) {
        return parse_header(lines[0], &time) != NULL;
    }
    const char *const *next = lines + 1;
    while (is_row(*next)) {
        next++;
    }
    return is_name(*next) && is_row(next[1]);
}

static void
skip_name(reader_t *reader, void *context)
{
    state_t *state = context;

    if (state->name[0] != '\0') {
        reader_skip(reader, state->name);
        state->name[0] = '\0';
    }
}

static void
read_line(reader_t *reader, void *context, char *line)
{
    state_t *state = context;
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    int64_t time = 0;

    if (parse_row(line, bytes) != NULL) {
        if (state->name[0] != '\0') {
            reader_set_channel(reader, state->name);
            state->name[0] = '\0';
        }
        reader_put(reader, bytes->data, bytes->len);
        return;
    }
    skip_name(reader, state);
    const char *name = parse_header(line, &time);
    if (name != NULL && !scan_suggests_bytes(name)) {
        state->timed = true;
        reader_set_channel(reader, name);
        reader_set_time(reader, CLOCK_REAL, time);
    } else if (g_str_has_prefix(line, "le=")) {
        reader_skip(reader, line); /* the modem lines */
    } else if (!state->timed && is_name(line) && line[0] != '#') {
        g_strlcpy(state->name, line, sizeof state->name);
    } else if (bytes->len > 0) {
        reader_refuse(reader, line, "a row of bytes in hex");
    } else {
        reader_foreign(reader, line);
    }
}

const import_format_t format_jpnevulator = {
    .name = "jpnevulator",
    .title = "a jpnevulator log",
    .recognise = recognise,
    .read_line = read_line,
    .finish = skip_name,
    .state_size = sizeof(state_t),
    .stamps = STAMPS_BURST,
};

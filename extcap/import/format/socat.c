/* What socat -x writes, with or without -v. The channels are > and <.
 *
 *     > 2025/03/04 10:15:02.000104200  length=3 from=0 to=2
 *      5b 22 5d
 *
 * socat 1.7.4 pads microseconds to nine digits. That is the first reading; nanoseconds are the
 * second.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "import/format/format.h"

enum {
    PADDED_MICROSECONDS,
    AS_WRITTEN,
    READING_COUNT,
};

typedef struct {
    uint64_t missing;    /* bytes of this read that are still to come */
    uint64_t offsets[2]; /* where the next read of each direction begins; 0 before the first */
} state_t;

typedef struct {
    int64_t time;
    size_t fraction_digits;
    uint64_t length;
    uint64_t from;
} header_t;

static bool
parse_header(const char *line, header_t *header)
{
    const char *at = line;

    if (!(scan_literal(&at, ">") || scan_literal(&at, "<")) || scan_space(&at) == 0 ||
        !scan_date_time(&at, &header->time)) {
        return false;
    }
    const char *point = memchr(line, '.', (size_t)(at - line));
    header->fraction_digits = point != NULL ? (size_t)(at - point) - 1 : 0;
    return scan_space(&at) > 0 && scan_literal(&at, "length=") &&
           scan_number(&at, 10, &header->length) && scan_space(&at) > 0 &&
           scan_literal(&at, "from=") && scan_number(&at, 10, &header->from);
}

static bool
recognise(const char *const *lines)
{
    header_t header;

    return parse_header(lines[0], &header);
}

static void
finish(reader_t *reader, void *context)
{
    const state_t *state = context;

    if (state->missing > 0) {
        reader_fail(reader, "the read above lacks %" PRIu64 " of its bytes", state->missing);
    }
}

static void
read_header(reader_t *reader, state_t *state, const char *line, const header_t *header)
{
    const int64_t fraction = header->time % ADT_NS_PER_S;
    uint64_t *offset = &state->offsets[line[0] == '<'];
    int64_t time = header->time;

    finish(reader, state);
    if (reader->reading == PADDED_MICROSECONDS && header->fraction_digits == 9) {
        if (fraction >= ADT_NS_PER_MS) {
            reader_fail(reader, "the times above count microseconds, and this one does not");
        }
        time += fraction * 999;
    }
    if (header->from != *offset && header->from != 0 && *offset != 0) {
        reader_fail(reader,
                    "from=%" PRIu64 " should be %" PRIu64 "; reads are missing, or two connections "
                    "share this log",
                    header->from, *offset);
    }
    *offset = header->from + header->length;
    state->missing = header->length;
    reader_set_channel(reader, line[0] == '<' ? "<" : ">");
    reader_set_time(reader, CLOCK_REAL, time);
}

/* With -v, characters follow the bytes, and may look like more of them. */
static void
read_bytes(reader_t *reader, state_t *state, const char *line)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    const char *at = line;
    uint8_t byte = 0;

    for (size_t gap = 0; *at != '\0'; gap = scan_space(&at)) {
        const bool may_be_text = bytes->len > 0 && bytes->len <= 16;

        if (may_be_text && (gap > 1 || bytes->len == state->missing || bytes->len == 16) &&
            scan_is_rendering(at, bytes->data, bytes->len)) {
            break;
        }
        if (!scan_hex_word(&at, &byte)) {
            if (may_be_text && (gap > 1 || scan_is_rendering(at, bytes->data, bytes->len))) {
                break;
            }
            reader_refuse(reader, at, "bytes in hex; socat needs -x");
            return;
        }
        g_byte_array_append(bytes, &byte, 1);
    }
    if (bytes->len > state->missing) {
        reader_fail(reader, "there are more bytes than the length above says");
        return;
    }
    state->missing -= bytes->len;
    reader_put(reader, bytes->data, bytes->len);
}

/* One of socat's own. The characters beside a row of bytes may spell its name too. */
static bool
is_message(const char *line)
{
    uint8_t byte = 0;

    return strstr(line, " socat[") != NULL && !scan_hex_word(&line, &byte);
}

static void
read_line(reader_t *reader, void *context, char *line)
{
    state_t *state = context;
    header_t header;

    if (parse_header(line, &header)) {
        read_header(reader, state, line, &header);
    } else if (is_message(line)) {
        reader_skip(reader, line);
    } else if (state->missing > 0) {
        read_bytes(reader, state, line);
    } else if (strstr(line, "length=") != NULL) {
        reader_refuse(reader, line, "a header of socat's");
    } else if (strcmp(line, "--") != 0) {
        reader_foreign(reader, line);
    }
}

const import_format_t format_socat = {
    .name = "socat",
    .title = "a socat log",
    .recognise = recognise,
    .read_line = read_line,
    .finish = finish,
    .state_size = sizeof(state_t),
    .readings = READING_COUNT,
};

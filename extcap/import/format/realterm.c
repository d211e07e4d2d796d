/* RealTerm's Capture as Hex, with time stamps. Without them it is loose hex.
 *
 *     1741083302,5B22005D0A1741083303,5B025D
 *
 * A stamp comes first, and then after each run of 0Ah and 0Dh, with nothing before it. It is in
 * quotes, or else as wide as the first. It dates no frame, so it is not used.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "import/format/format.h"

enum {
    SECONDS_DIGITS = 10,
    HEX_SECONDS_DIGITS = 8,
    DAYS_DIGITS = 6,
    SHORTEST_RUN = 2 * ADT_MIN_FRAME, /* digits after the first stamp, to be sure */
};

static const char decimal[] = "0123456789";
static const char hex[] = "0123456789ABCDEFabcdef";

/* The width of the stamp at the start, if a delimiter follows it; else 0. */
static size_t
stamp_width(const char *text)
{
    const size_t digits = strspn(text, decimal);
    size_t width = 0;

    if (text[0] == '"' && g_ascii_isdigit(text[1])) {
        width = 1 + strcspn(text + 1, "\"");
        width = text[width] == '"' && memchr(text, ':', width) != NULL ? width + 1 : 0;
    } else if (digits == SECONDS_DIGITS && text[0] == '1') {
        width = digits;
    } else if (digits == DAYS_DIGITS && text[digits] == '.') {
        width = digits + 1 + strspn(text + digits + 1, decimal);
    } else if (strspn(text, hex) == HEX_SECONDS_DIGITS && strchr("567", text[0]) != NULL &&
               g_ascii_strncasecmp(text, "5B", 2) != 0 && text[HEX_SECONDS_DIGITS] == ',') {
        width = HEX_SECONDS_DIGITS; /* one that began with SOF would more likely be bytes */
    }
    return text[width] == ',' || text[width] == ' ' ? width : 0;
}

static bool
recognise(const char *const *lines)
{
    const size_t width = stamp_width(lines[0]);
    const char *run = lines[0] + width + 1;
    const size_t digits = width > 0 ? strspn(run, hex) : 0;

    return digits >= SHORTEST_RUN || (digits > 0 && run[digits] == '"' && lines[0][0] == '"');
}

/* Reads from one stamp up to the next, and returns that; NULL on failure. */
static const char *
read_run(reader_t *reader, const char *stamp, size_t width)
{
    const char *at = stamp + width + 1;
    const size_t length = strcspn(at, (const char[]){stamp[width], '"', '\0'});
    /* A space after the very last stamp has been trimmed. */
    const bool ends_in_stamp = at[length] == '\0' && stamp[width] == ' ' && length >= width &&
                               strncmp(at + length - width, stamp, width / 2) == 0;
    const bool fused = ends_in_stamp || (at[length] == stamp[width] && length >= width);
    const char *end = at + length - (fused ? width : 0);
    uint8_t byte = 0;

    while (end - at >= 2 && scan_hex_pair(&at, &byte)) {
        reader_put(reader, &byte, 1);
    }
    if (at != end || (*end != '\0' && byte != '\n' && byte != '\r')) {
        reader_refuse(reader, at, "bytes in hex, or a time stamp after 0A or 0D");
        return NULL;
    }
    return ends_in_stamp ? "" : end;
}

static void
read_line(reader_t *reader, void *state G_GNUC_UNUSED, char *line)
{
    if (stamp_width(line) == 0) {
        reader_foreign(reader, line);
        return;
    }
    if (!reader_has_bytes(reader)) {
        reader_note(reader, "RealTerm's time stamps are not used");
    }
    for (const char *at = line; at != NULL && *at != '\0';) {
        const size_t width = stamp_width(at);

        if (width == 0) {
            reader_refuse(reader, at, "a time stamp");
            return;
        }
        at = read_run(reader, at, width);
    }
}

const import_format_t format_realterm = {
    .name = "realterm",
    .title = "a RealTerm capture",
    .recognise = recognise,
    .read_line = read_line,
};

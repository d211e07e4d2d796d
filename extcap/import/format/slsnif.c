/* What slsnif writes. The channels are Host and Device.
 *
 *     Host   --> [ (091) <STX> (002)      in decimal
 *     Device --> [ (5b) <STX> (02)        with -x
 *     Device --> 5b 02    [.              with -d; more rows may follow
 *
 * The stamps of -t cut the milliseconds to two characters, so that 31 and 310 look alike. They are
 * not used.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "import/format/format.h"

/* Returns the channel, or NULL. */
static const char *
scan_direction(const char **at)
{
    const char *next = *at;
    const char *name = scan_literal(&next, "Host")     ? "Host"
                       : scan_literal(&next, "Device") ? "Device"
                                                       : NULL;

    if (name == NULL || scan_space(&next) == 0 || !scan_literal(&next, "-->")) {
        return NULL;
    }
    scan_space(&next);
    *at = next;
    return name;
}

static bool
recognise(const char *const *lines)
{
    const char *at = lines[0];

    return scan_direction(&at) != NULL;
}

/* The character before each value may be a bracket, and is missing where it looks like a space. */
static bool
parse_values(const char *at, GByteArray *bytes)
{
    for (bool after_character = false; *at != '\0'; scan_space(&at)) {
        const size_t length = strcspn(at, " \t");
        g_autofree char *digits = length > 2 && at[0] == '(' && at[length - 1] == ')'
                                      ? g_strndup(at + 1, length - 2)
                                      : NULL;
        uint8_t byte = 0;

        at += length;
        if (digits != NULL && scan_byte(digits, length == 4 ? RADIX_HEX : RADIX_DECIMAL, &byte)) {
            g_byte_array_append(bytes, &byte, 1);
            after_character = false;
        } else if (digits != NULL || after_character || *at == '\0') {
            return false;
        } else {
            after_character = true;
        }
    }
    return true;
}

/* As in "Tue Mar  4 10:15:02.10 2025". */
static bool
is_stamp(const char *line)
{
    return g_pattern_match_simple("??? ??? *:??:??* ????", line);
}

static void
read_line(reader_t *reader, void *context, char *line)
{
    bool *in_rows = context; /* the last direction came with rows, and more may follow */
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    const char *at = line;
    const char *channel = scan_direction(&at);

    if (channel != NULL) {
        reader_set_channel(reader, channel);
        *in_rows = scan_hex_row(at, bytes) != NULL;
        if (*in_rows || parse_values(at, g_byte_array_set_size(bytes, 0))) {
            reader_put(reader, bytes->data, bytes->len);
        } else {
            reader_refuse(reader, at, "bytes as slsnif writes them");
        }
    } else if (*in_rows && scan_hex_row(line, bytes) != NULL) {
        reader_put(reader, bytes->data, bytes->len);
    } else if (is_stamp(line)) {
        reader_note_once(reader, "slsnif's time stamps are not used");
    } else if (bytes->len > 0 || (reader_has_bytes(reader) && g_str_has_suffix(line, ")"))) {
        reader_refuse(reader, line, "a direction and bytes");
    } else if (!scan_literal(&at, "Total bytes transmitted:")) {
        reader_foreign(reader, line);
    }
}

const import_format_t format_slsnif = {
    .name = "slsnif",
    .title = "an slsnif log",
    .recognise = recognise,
    .read_line = read_line,
    .state_size = sizeof(bool),
};

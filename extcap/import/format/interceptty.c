/* What interceptty writes. The channels are < (to the device) and > (from it).
 *
 *     < 0x5b ([)          a byte to a line
 *     < 5b([):5d(])       with -e
 *     <  5b 02 | [.       through interceptty-nicedump
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "import/format/format.h"

/* The stamps of -T differ from one version to the next, and none is used. */
static const char *
skip_stamp(const char *line)
{
    const char *end = line[0] == '[' ? line + 1 + strspn(line + 1, "0123456789:. ") : line;

    if (*end != ']' || end == line) {
        return line;
    }
    end++;
    scan_space(&end);
    return end;
}

/* What the brackets hold may be a bracket, or a byte in any code page. */
static void
skip_character(const char **at)
{
    if (**at == '(' && (*at)[1] != '\0') {
        const char *close = strchr(*at + 2, ')');
        *at = close != NULL ? close + 1 : *at + strlen(*at);
    }
}

static bool
parse(const char *at, GByteArray *bytes)
{
    if (!scan_literal(&at, "<") && !scan_literal(&at, ">")) {
        return false;
    }
    for (scan_space(&at); *at != '\0' && *at != '|'; scan_space(&at)) {
        uint8_t byte = 0;

        scan_literal(&at, "0x");
        if (!scan_hex_pair(&at, &byte) || g_ascii_isalnum(*at)) {
            return false;
        }
        g_byte_array_append(bytes, &byte, 1);
        scan_space(&at);
        skip_character(&at);
        scan_literal(&at, ":");
    }
    return bytes->len > 0;
}

/* A line that begins with > may as well be hex quoted in a mail. */
static bool
recognise(const char *const *lines)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    const char *line = skip_stamp(lines[0]);

    return parse(line, bytes) && (line[0] == '<' || strpbrk(line, "\t(|") != NULL);
}

static void
read_line(reader_t *reader, void *state G_GNUC_UNUSED, char *text)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    const char *line = skip_stamp(text);

    if (line != text) {
        reader_note_once(reader, "interceptty's time stamps are not used");
    }
    if (parse(line, bytes)) {
        reader_set_channel(reader, line[0] == '<' ? "<" : ">");
        reader_put(reader, bytes->data, bytes->len);
    } else if (line[0] == '<' || line[0] == '>' || strstr(line, "0x") != NULL) {
        reader_refuse(reader, line, "a direction and bytes in hex");
    } else {
        reader_foreign(reader, text);
    }
}

const import_format_t format_interceptty = {
    .name = "interceptty",
    .title = "an interceptty log",
    .recognise = recognise,
    .read_line = read_line,
};

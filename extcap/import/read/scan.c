/* Reads numbers and bytes out of text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/scan.h"

#include <string.h>

char *
scan_trim(char *text)
{
    static const char no_break_space[] = "\xc2\xa0";
    const char end_of_file = 0x1a;
    char *end = strstr(text, no_break_space);

    if (end == NULL) {
        end = text + strlen(text);
    }
    for (const char *at = end; *at != '\0';) {
        if (scan_literal(&at, no_break_space)) {
            *end++ = ' ';
        } else {
            *end++ = *at++;
        }
    }
    while (end > text && (g_ascii_isspace(end[-1]) || end[-1] == end_of_file)) {
        end--;
    }
    *end = '\0';
    while (g_ascii_isspace(*text)) {
        text++;
    }
    return text;
}

size_t
scan_space(const char **at)
{
    size_t count = 0;

    for (; **at == ' ' || **at == '\t'; ++*at) {
        count++;
    }
    return count;
}

bool
scan_literal(const char **at, const char *literal)
{
    const size_t length = strlen(literal);

    if (g_ascii_strncasecmp(*at, literal, length) != 0) {
        return false;
    }
    *at += length;
    return true;
}

bool
scan_contains(const char *text, const char *literal)
{
    for (; *text != '\0'; text++) {
        if (scan_literal(&text, literal)) {
            return true;
        }
    }
    return false;
}

bool
scan_is_one_of(const char *text, const char *const *list)
{
    for (; *list != NULL; list++) {
        if (g_ascii_strcasecmp(text, *list) == 0) {
            return true;
        }
    }
    return false;
}

bool
scan_at_break(const char *at)
{
    return *at == '\0' || *at == ' ' || *at == '\t';
}

bool
scan_number(const char **at, unsigned base, uint64_t *value)
{
    const size_t most = base == 16 ? 15 : 18;
    size_t count = 0;

    *value = 0;
    for (;; count++) {
        const int digit = g_ascii_xdigit_value((*at)[count]);
        if (digit < 0 || (unsigned)digit >= base) {
            break;
        }
        if (count == most) {
            return false;
        }
        *value = *value * base + (unsigned)digit;
    }
    *at += count;
    return count > 0;
}

bool
scan_hex_pair(const char **at, uint8_t *byte)
{
    const char *text = *at;

    if (!g_ascii_isxdigit(text[0]) || !g_ascii_isxdigit(text[1])) {
        return false;
    }
    *byte = (uint8_t)(g_ascii_xdigit_value(text[0]) * 16 + g_ascii_xdigit_value(text[1]));
    *at += 2;
    return true;
}

bool
scan_hex_word(const char **at, uint8_t *byte)
{
    const char *next = *at;

    if (!scan_hex_pair(&next, byte) || !scan_at_break(next)) {
        return false;
    }
    *at = next;
    return true;
}

/* Spaces are left out, since mail and editors change them; so is letter case. */
bool
scan_is_rendering(const char *text, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] != ' ') {
            scan_space(&text);
            if (g_ascii_tolower(*text++) !=
                (g_ascii_isprint(bytes[i]) ? g_ascii_tolower((char)bytes[i]) : '.')) {
                return false;
            }
        }
    }
    return *text == '\0';
}

const char *
scan_hex_row(const char *at, GByteArray *bytes)
{
    uint8_t byte = 0;

    while (scan_hex_word(&at, &byte)) {
        g_byte_array_append(bytes, &byte, 1);
        const char *gap = at;
        const bool is_wide = scan_space(&at) > 1 || *gap == '\t';
        if (*at == '\0' || (is_wide && scan_is_rendering(at, bytes->data, bytes->len))) {
            return at;
        }
    }
    return bytes->len > 0 && scan_is_rendering(at, bytes->data, bytes->len) ? at : NULL;
}

bool
scan_suggests_bytes(const char *line)
{
    size_t in_a_row = 0;

    for (const char *at = line; *at != '\0'; scan_space(&at)) {
        uint8_t byte = 0;

        if (scan_hex_word(&at, &byte)) {
            in_a_row++;
        } else {
            in_a_row = 0;
            at += strcspn(at, " \t");
        }
        if (in_a_row == 4) {
            return true;
        }
    }
    return scan_contains(line, "0x5b") || scan_contains(line, "0x5d");
}

/* The whole of `text`, in `digits` digits, or in any number if that is 0. */
static bool
is_byte(const char *text, unsigned base, size_t digits, const char *suffix, uint8_t *byte)
{
    const char *at = text;
    uint64_t value = 0;

    if (!scan_number(&at, base, &value) || value > UINT8_MAX ||
        (digits != 0 && (size_t)(at - text) != digits) || strcmp(at, suffix) != 0) {
        return false;
    }
    *byte = (uint8_t)value;
    return true;
}

static bool
is_binary(const char *text, uint8_t *byte)
{
    unsigned value = 0;
    size_t digits = 0;

    scan_literal(&text, "0b");
    for (scan_space(&text); *text == '0' || *text == '1'; scan_space(&text)) {
        value = value << 1 | (*text++ == '1');
        digits++;
    }
    *byte = (uint8_t)value;
    return *text == '\0' && digits == 8;
}

static bool
is_character(const char *text, uint8_t *byte)
{
    static const struct {
        const char *text;
        uint8_t byte;
    } names[] = {
        {"", ' '},     {"' '", ' '},  {"COMMA", ','}, {"\\0", '\0'}, {"\\a", '\a'}, {"\\b", '\b'},
        {"\\t", '\t'}, {"\\n", '\n'}, {"\\v", '\v'},  {"\\f", '\f'}, {"\\r", '\r'}, {"\\\\", '\\'},
    };

    if (text[0] != '\0' && text[1] == '\0') {
        *byte = (uint8_t)text[0];
        return *byte < 0x80; /* beyond that, it depends on a code page */
    }
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        if (strcmp(text, names[i].text) == 0) {
            *byte = names[i].byte;
            return true;
        }
    }
    return (text[0] == '\'' && is_byte(text + 1, 10, 0, "'", byte)) ||
           (text[0] == '[' && is_byte(text + 1, 16, 2, "]", byte)) ||
           (scan_literal(&text, "\\x") && is_byte(text, 16, 2, "", byte));
}

static bool
is_hex(const char *text, uint8_t *byte)
{
    const char *beside_character = strrchr(text, '(');

    if (beside_character != NULL) {
        return scan_literal(&beside_character, "(0x") &&
               is_byte(beside_character, 16, 0, ")", byte);
    }
    const size_t digits = scan_literal(&text, "0x") ? 0 : 2;
    return is_byte(text, 16, digits, "", byte);
}

bool
scan_byte(const char *text, radix_t radix, uint8_t *byte)
{
    switch (radix) {
    case RADIX_HEX:
        return is_hex(text, byte);
    case RADIX_DECIMAL:
        return is_byte(text, 10, 0, "", byte) || is_byte(text, 10, 0, ".0", byte);
    case RADIX_OCTAL:
        return is_byte(text, 8, 3, "", byte);
    case RADIX_BINARY:
        return is_binary(text, byte);
    default:
        return is_character(text, byte);
    }
}

const char *const scan_radix_phrases[RADIX_COUNT] = {
    [RADIX_HEX] = "a byte in hex",       [RADIX_DECIMAL] = "a byte in decimal",
    [RADIX_ASCII] = "a byte in ASCII",   [RADIX_OCTAL] = "a byte in octal",
    [RADIX_BINARY] = "a byte in binary",
};

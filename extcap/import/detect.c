/* The list of formats, and the choice among them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/steps.h"

#include <string.h>

#include "import/format/format.h"

/* The first that recognises a line has the file. Loose hex recognises lines of most others, so it
 * is asked only when none of them has spoken. */
const import_format_t *const import_formats[] = {&format_trace,
                                                 &format_sigrok,
                                                 &format_saleae,
                                                 &format_socat,
                                                 &format_slsnif,
                                                 &format_jpnevulator,
                                                 &format_interceptty,
                                                 &format_docklight,
                                                 &format_realterm,
                                                 &format_dump,
                                                 &format_hex,
                                                 &format_raw,
                                                 NULL};

/* What came of one reading of the start of a file. */
typedef struct {
    uint64_t frames; /* and one if the bytes are LDI */
    uint64_t fault;  /* its line; UINT64_MAX if there was none */
} score_t;

/* Files that may hold frames among other bytes, and so would pass for raw binary. */
static const struct {
    const char *magic;
    const char *advice;
} containers[] = {
#define CAPTURE "a capture already; open it in Wireshark, or give it to adtdump net -r"
    {"\xd4\xc3\xb2\xa1", CAPTURE},
    {"\xa1\xb2\xc3\xd4", CAPTURE},
    {"\x4d\x3c\xb2\xa1", CAPTURE},
    {"\xa1\xb2\x3c\x4d", CAPTURE},
    {"\x0a\x0d\x0d\x0a", CAPTURE},
    {"PK\x03\x04", "a zip archive, a workbook or an analyser's session; export the decoded bytes"},
    {"<SALEAE>", "an export of samples; export the Async Serial analyser's data"},
    {"\xfd\x37\x7a\x58\x5a", "compressed with xz; unpack it first"},
    {"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
    {"BZh9", "compressed with bzip2; unpack it first"},
#undef CAPTURE
};

const import_format_t *
import_format_find(const char *name)
{
    for (size_t i = 0; import_formats[i] != NULL; i++) {
        if (g_ascii_strcasecmp(import_formats[i]->name, name) == 0) {
            return import_formats[i];
        }
    }
    return NULL;
}

/* What kind of container the file is, with advice; NULL if it is none. */
static const char *
find_container(const stream_block_t *head)
{
    for (size_t i = 0; i < G_N_ELEMENTS(containers); i++) {
        const size_t length = strlen(containers[i].magic);

        if (head->length >= length && memcmp(head->bytes, containers[i].magic, length) == 0) {
            return containers[i].advice;
        }
    }
    return NULL;
}

/* The head as a stream of its own. */
static stream_t *
open_head(const stream_block_t *head)
{
    static const import_options_t silent;
    g_autoptr(GInputStream) source =
        g_memory_input_stream_new_from_data(head->bytes, (gssize)head->length, NULL);

    return stream_open(&(import_input_t){.stream = source}, &silent);
}

static score_t
try_reading(const stream_block_t *head, const import_options_t *options,
            const import_format_t *format, unsigned reading)
{
    g_autoptr(stream_t) stream = open_head(head);
    reader_t *trial = reader_run(stream, "", options, format, reading, true);
    const score_t score = {reader_frames(trial) + (reader_other_protocol(trial) == ADT_FOREIGN_LDI),
                           trial->error != NULL ? trial->line : UINT64_MAX};

    reader_free(trial);
    return score;
}

static bool
is_binary(const stream_block_t *head, const import_options_t *options)
{
    return stream_wide_encoding(head) == NULL &&
           try_reading(head, options, &format_raw, 0).frames > 0;
}

/* The lines that are not blank, trimmed, then NULL. */
static GPtrArray *
split_lines(const stream_block_t *head)
{
    g_autoptr(stream_t) stream = open_head(head);
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);

    for (stream_line_t line; (line = stream_read_line(stream)).text != NULL;) {
        const char *text = scan_trim(line.text);
        if (text[0] != '\0' && text[0] != '#') {
            g_ptr_array_add(lines, g_strdup(text));
        }
    }
    g_ptr_array_add(lines, NULL);
    return lines;
}

/* Between its stray line endings, noise has the odd line of hex digits. */
static bool
is_noise(const stream_block_t *head)
{
    size_t controls = 0;

    for (size_t i = 0; i < head->length; i++) {
        controls += g_ascii_iscntrl(head->bytes[i]) && !g_ascii_isspace(head->bytes[i]);
    }
    return controls > 1 + head->length / 32;
}

static const import_format_t *
recognise(const stream_block_t *head)
{
    g_autoptr(GPtrArray) lines = split_lines(head);
    const import_format_t *fallback = NULL;

    for (const char *const *line = (const char *const *)lines->pdata; *line != NULL; line++) {
        for (size_t i = 0; import_formats[i] != NULL; i++) {
            if (import_formats[i]->recognise == NULL || !import_formats[i]->recognise(line)) {
                continue;
            }
            if (import_formats[i] != &format_hex) {
                return import_formats[i];
            }
            fallback = &format_hex;
        }
    }
    return is_noise(head) ? NULL : fallback;
}

/* More good frames win, then fewer faults, then the fault that comes later. */
unsigned
detect_reading(const stream_block_t *head, const import_options_t *options,
               const import_format_t *format)
{
    score_t best = {0};
    unsigned chosen = 0;

    for (unsigned reading = 0; reading < format->readings; reading++) {
        const score_t score = try_reading(head, options, format, reading);

        if (score.frames > best.frames ||
            (score.frames == best.frames && score.fault > best.fault)) {
            best = score;
            chosen = reading;
        }
    }
    return chosen;
}

/* Whether the head is a whole file, and all of it text. */
static bool
is_all_text(const stream_block_t *head)
{
    return head->length > 0 && head->length < STREAM_HEAD_SIZE &&
           g_utf8_validate_len((const char *)head->bytes, head->length, NULL);
}

const import_format_t *
detect_format(stream_t *stream, const char *name, const import_options_t *options, GError **error)
{
    const import_format_t *format = options->format;
    stream_block_t head = stream_peek(stream);

    if (format != &format_raw && find_container(&head) != NULL) {
        import_fail(error, "%s: this is %s", name, find_container(&head));
        return NULL;
    }
    if (format == &format_raw || (format == NULL && is_binary(&head, options))) {
        return &format_raw;
    }
    stream_decode(stream);
    head = stream_peek(stream);
    format = format != NULL ? format : recognise(&head);
    if (format == NULL && is_all_text(&head)) {
        import_fail(error, "%s: no ADT frame: this is text in no known format; see --format", name);
        return NULL;
    }
    return format != NULL ? format : &format_raw;
}

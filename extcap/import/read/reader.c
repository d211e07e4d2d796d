/* Reads one file into its channels, in one format.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/reader.h"

#include <inttypes.h>
#include <string.h>

#include "import/read/scan.h"

enum {
    QUOTED_LENGTH = 60, /* of a file's text, in a message */
    SKIPS_SHOWN = 20,
};

void
import_note(const import_options_t *options, const char *format, ...)
{
    if (options->note != NULL) {
        va_list arguments;
        va_start(arguments, format);
        g_autofree char *text = g_strdup_vprintf(format, arguments);
        va_end(arguments);
        options->note(text, options->context);
    }
}

bool
import_fail(GError **error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_propagate_error(error,
                      g_error_new_valist(G_IO_ERROR, G_IO_ERROR_INVALID_DATA, format, arguments));
    va_end(arguments);
    return false;
}

G_GNUC_PRINTF(2, 0)
static char *
at_line(const reader_t *reader, const char *format, va_list arguments)
{
    g_autofree char *text = g_strdup_vprintf(format, arguments);

    return reader->line > 0
               ? g_strdup_printf("%s:%" PRIu64 ": %s", reader->name, reader->line, text)
               : g_strdup_printf("%s: %s", reader->name, text);
}

void
reader_note(reader_t *reader, const char *format, ...)
{
    if (!reader->trial) {
        va_list arguments;
        va_start(arguments, format);
        g_autofree char *text = at_line(reader, format, arguments);
        va_end(arguments);
        import_note(reader->options, "%s", text);
    }
}

void
reader_note_once(reader_t *reader, const char *text)
{
    if (g_slist_find(reader->noted, text) == NULL) {
        reader->noted = g_slist_prepend(reader->noted, (char *)text);
        reader_note(reader, "%s", text);
    }
}

bool
reader_fail(reader_t *reader, const char *format, ...)
{
    if (reader->error == NULL) {
        va_list arguments;
        va_start(arguments, format);
        g_autofree char *text = at_line(reader, format, arguments);
        va_end(arguments);
        import_fail(&reader->error, "%s", text);
    }
    return false;
}

static const char *
ellipsis(const char *text)
{
    return strlen(text) > QUOTED_LENGTH ? "..." : "";
}

void
reader_refuse(reader_t *reader, const char *text, const char *what)
{
    reader_fail(reader, "\"%.*s%s\" is not %s", QUOTED_LENGTH, text, ellipsis(text), what);
}

void
reader_skip(reader_t *reader, const char *text)
{
    if (++reader->skipped <= SKIPS_SHOWN) {
        reader_note(reader, "skipped \"%.*s%s\"", QUOTED_LENGTH, text, ellipsis(text));
    }
}

void
reader_foreign(reader_t *reader, const char *line)
{
    const bool among_data = reader_has_bytes(reader) && g_ascii_isdigit(line[0]);

    if (line[0] != '#' && (among_data || scan_suggests_bytes(line))) {
        g_autofree char *what = g_strdup_printf("a line of the %s format", reader->format->name);
        reader_refuse(reader, line, what);
    } else {
        reader_skip(reader, line);
    }
}

void
reader_free(reader_t *reader)
{
    for (size_t i = 0; i < reader->channel_count; i++) {
        channel_free(reader->channels[i]);
    }
    g_slist_free(reader->noted);
    g_clear_error(&reader->error);
    g_free(reader);
}

void
reader_drop_channel(reader_t *reader, size_t index)
{
    channel_free(reader->channels[index]);
    reader->channel_count--;
    memmove(&reader->channels[index], &reader->channels[index + 1],
            (reader->channel_count - index) * sizeof(channel_t *));
}

void
reader_set_channel(reader_t *reader, const char *name)
{
    for (size_t i = 0; i < reader->channel_count; i++) {
        reader->current = i;
        if (g_ascii_strcasecmp(reader->channels[i]->name, name) == 0) {
            return;
        }
    }
    if (strlen(name) > IMPORT_MAX_NAME) {
        reader_refuse(reader, name, "a channel name: the limit is 127 bytes");
    } else if (reader->channel_count == IMPORT_MAX_CHANNELS) {
        reader_fail(reader, "there are more than the limit of %d channels", IMPORT_MAX_CHANNELS);
    } else {
        reader->current = reader->channel_count++;
        reader->channels[reader->current] = channel_new(name, reader->options->revision);
    }
}

void
reader_set_time(reader_t *reader, clock_kind_t clock, int64_t time)
{
    reader->place_clock = clock;
    reader->place.time = time;
}

bool
reader_has_bytes(const reader_t *reader)
{
    return reader->place.order > 0;
}

bool
reader_last_time(const reader_t *reader, int64_t *time)
{
    const channel_t *channel = reader->channels[reader->current];
    const bool used = channel != NULL && channel->size > 0;

    *time = used ? channel->last.time : 0;
    return used;
}

static void
check_time(reader_t *reader)
{
    int64_t last = 0;

    if (reader->clock == CLOCK_NONE || !reader_last_time(reader, &last) ||
        reader->place.time >= last) {
        return;
    }
    if (reader->format->channels_apart) {
        reader_fail(reader, "the time goes back; sort the rows by time, one capture to a file");
    } else {
        reader_note_once(reader, "the time goes back; the order of the file is kept");
    }
}

void
reader_put_flagged(reader_t *reader, const uint8_t *bytes, size_t length, bool line_error)
{
    if (length == 0 || reader->error != NULL) {
        return;
    }
    if (reader->channel_count == 0) {
        reader_set_channel(reader, "");
    }
    reader->place.order++;
    reader->clock = MIN(reader->clock, reader->place_clock);
    if (reader->place_clock == CLOCK_NONE) {
        reader->place.time = reader->place.order;
    }
    check_time(reader);
    if (reader->error == NULL) {
        channel_put(reader->channels[reader->current], reader->place, bytes, length, line_error);
        channel_check(reader->channels[reader->current], &reader->error);
    }
}

void
reader_put(reader_t *reader, const uint8_t *bytes, size_t length)
{
    reader_put_flagged(reader, bytes, length, false);
}

void
reader_put_error(reader_t *reader, adt_line_error_t kind, int64_t from, int64_t to)
{
    if (reader->error == NULL) {
        channel_put_error(reader->channels[reader->current], &(line_error_t){from, to, kind});
        channel_check(reader->channels[reader->current], &reader->error);
    }
}

static void
read_blocks(reader_t *reader, stream_t *stream)
{
    stream_block_t block;

    while (reader->error == NULL && (block = stream_read_block(stream)).length > 0) {
        reader_put(reader, block.bytes, block.length);
    }
}

/* A stop may come in the middle of a line, or of several that belong together. */
static void
allow_cut(reader_t *reader, const stream_t *stream)
{
    if (reader->error != NULL && stream_is_cut(stream) &&
        g_error_matches(reader->error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA)) {
        import_note(reader->options, "%s; the input was stopped there", reader->error->message);
        g_clear_error(&reader->error);
    }
}

static void
read_line(reader_t *reader, const stream_t *stream, void *state, stream_line_t line)
{
    reader->line++;
    if (strlen(line.text) != line.length) {
        reader_fail(reader, "the line holds a NUL byte; for a binary file use --format raw");
        return;
    }
    char *text = scan_trim(line.text);
    reader->line_ending = line.ending == '\r' ? '\r' : '\n';
    if (text[0] != '\0') {
        reader->format->read_line(reader, state, text);
    }
    if (line.ending == '\0') {
        allow_cut(reader, stream);
    }
}

static void
read_lines(reader_t *reader, stream_t *stream, void *state)
{
    const import_format_t *format = reader->format;
    stream_line_t line;

    while (reader->error == NULL && (line = stream_read_line(stream)).text != NULL) {
        read_line(reader, stream, state, line);
    }
    if (stream_error(stream) != NULL) {
        reader->line++; /* the one that could not be read */
        return;
    }
    if (reader->error == NULL && format->finish != NULL) {
        format->finish(reader, state);
        allow_cut(reader, stream);
    }
    if (reader->error == NULL) {
        reader->line = 0;
        if (reader->skipped > SKIPS_SHOWN) {
            reader_note(reader, "skipped %" PRIu64 " more lines that hold no data",
                        reader->skipped - SKIPS_SHOWN);
        }
    }
}

reader_t *
reader_run(stream_t *stream, const char *name, const import_options_t *options,
           const import_format_t *format, unsigned reading, bool trial)
{
    reader_t *reader = g_new(reader_t, 1);

    *reader = (reader_t){name, options, format, reading, trial, .clock = CLOCK_REAL};
    if (format->read_line != NULL) {
        void *state = g_malloc0(format->state_size);

        read_lines(reader, stream, state);
        g_free(state);
    } else {
        read_blocks(reader, stream);
    }
    if (stream_error(stream) != NULL) {
        reader_fail(reader, "%s", stream_error(stream)->message);
        reader->error->code = stream_error(stream)->code;
    }
    for (size_t i = reader->channel_count; i-- > 0 && reader->error == NULL;) {
        channel_t *channel = reader->channels[i];

        if (channel->size > 0) {
            channel_close(channel);
            channel_check(channel, &reader->error);
        } else {
            reader_drop_channel(reader, i);
        }
    }
    return reader;
}

uint64_t
reader_frames(const reader_t *reader)
{
    uint64_t frames = 0;

    for (size_t i = 0; i < reader->channel_count; i++) {
        frames += reader->channels[i]->evidence.frames;
    }
    return frames;
}

adt_foreign_t
reader_other_protocol(const reader_t *reader)
{
    adt_foreign_t protocol = ADT_FOREIGN_NONE;

    for (size_t i = 0; i < reader->channel_count && protocol == ADT_FOREIGN_NONE; i++) {
        protocol = adt_recognised_from(&reader->channels[i]->recogniser, reader->channels[i]->role);
    }
    return protocol;
}

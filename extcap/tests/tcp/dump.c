/* Runs adtdump in the background, and reads its records as they come.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dump.h"

#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "wire/deframer.h"

static bool
read_exactly(dump_t *dump, void *bytes, size_t length)
{
    gsize got = 0;

    g_assert_true(g_input_stream_read_all(dump->records, bytes, length, &got, NULL, NULL));
    g_assert_true(got == length || got == 0);
    return got == length;
}

static void
free_link(gpointer data)
{
    dump_link_t *link = data;

    for (size_t i = 0; i < G_N_ELEMENTS(link->wire); i++) {
        g_byte_array_unref(link->wire[i]);
    }
    g_free(link);
}

static guint
index_of_link(dump_t *dump, uint32_t id)
{
    for (guint i = 0; i < dump->links->len; i++) {
        if (dump_link(dump, i)->id == id) {
            return i;
        }
    }
    dump_link_t *link = g_new(dump_link_t, 1);
    *link = (dump_link_t){id, .wire = {g_byte_array_new(), g_byte_array_new(), g_byte_array_new()}};
    g_ptr_array_add(dump->links, link);
    return dump->links->len - 1;
}

static void
tell_event(dump_t *dump, dump_link_t *link, const uint8_t *body, size_t length)
{
    adt_event_t event;

    g_assert_true(adt_event_decode(body, length, &event));
    if (adt_event_has_endpoints(event.code)) {
        link->endpoints = event.endpoints;
    }
    switch (event.code) {
    case ADT_EVENT_OPEN:
        g_string_append(dump->story, event.detail == ADT_OPEN_NEW ? "open " : "ongoing ");
        break;
    case ADT_EVENT_CLOSE:
        g_string_append(dump->story, event.detail == ADT_CLOSE_FIN ? "fin " : "reset ");
        break;
    case ADT_EVENT_DROPPED:
        g_assert_cmpuint(event.detail, <, G_N_ELEMENTS(dump->dropped));
        dump->dropped[event.detail] += event.value;
        g_string_append(dump->story, event.detail == ADT_DROP_BYTES ? "hole " : "dropped ");
        break;
    default:
        g_string_append(dump->story, event.code == ADT_EVENT_REFUSED ? "refused " : "event ");
    }
}

static void
tell_piece(dump_t *dump, GByteArray *wire, const adt_piece_t *piece)
{
    g_autofree uint8_t *bytes = g_malloc(ADT_WIRE_SIZE(piece->length));

    g_byte_array_append(wire, bytes, (guint)adt_piece_to_wire(piece, bytes));
    if (piece->is_frame) {
        g_string_append(dump->story, piece->damage == 0 ? "frame " : "damaged ");
    } else {
        g_string_append(dump->story, "stray ");
    }
}

static bool
read_record(dump_t *dump)
{
    static const char *const ends[] = {"", "C", "S"};
    const size_t body_at = ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE;
    uint32_t header[4];
    adt_record_t record;

    if (!read_exactly(dump, header, sizeof header)) {
        return false;
    }
    g_autofree uint8_t *bytes = g_malloc(header[2]);
    g_assert_cmpuint(header[2], >=, body_at);
    g_assert_true(read_exactly(dump, bytes, header[2]));
    g_assert_cmpint(
        adt_record_decode(bytes + ADT_RECORD_TAGS_SIZE, ADT_RECORD_HEADER_SIZE, &record), ==,
        ADT_RECORD_OK);
    dump->time = header[0] * ADT_NS_PER_S + header[1];

    const guint index = index_of_link(dump, record.link);
    dump_link_t *link = dump->links->pdata[index];
    g_string_append_printf(dump->story, "%u%s:", index, ends[record.end]);
    if (record.kind == ADT_RECORD_EVENT) {
        tell_event(dump, link, bytes + body_at, header[2] - body_at);
    } else {
        g_assert_true((record.flags & ADT_RECORD_TCP) != 0);
        tell_piece(dump, link->wire[record.end],
                   &(adt_piece_t){record.kind == ADT_RECORD_FRAME, record.damage, bytes + body_at,
                                  header[2] - body_at, 0});
    }
    return true;
}

dump_t *
dump_start(const char *const *argv)
{
    dump_t *dump = g_new0(dump_t, 1);
    uint8_t file_header[24];

    /* If the alarm ends the test, the closed pipe ends adtdump. */
    alarm(KIT_DEADLINE_S);
    dump->process = g_subprocess_newv(
        argv, G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_PIPE, NULL);
    g_assert_nonnull(dump->process);
    dump->records = g_buffered_input_stream_new(g_subprocess_get_stdout_pipe(dump->process));
    dump->links = g_ptr_array_new_with_free_func(free_link);
    dump->story = g_string_new(NULL);
    if (!read_exactly(dump, file_header, sizeof file_header)) {
        dump_finish(dump);
        g_error("adtdump wrote nothing");
    }
    return dump;
}

void
dump_until(dump_t *dump, const char *text)
{
    for (size_t from = 0; strstr(dump->story->str + from, text) == NULL;) {
        from = dump->story->len - MIN(dump->story->len, strlen(text));
        g_assert_true(read_record(dump));
    }
}

void
dump_finish(dump_t *dump)
{
    enum {
        MOST_SAID = 65535
    };

    while (read_record(dump)) {
    }
    g_strchomp(dump->story->str);
    dump->said = g_malloc0(MOST_SAID + 1);
    g_assert_true(g_input_stream_read_all(g_subprocess_get_stderr_pipe(dump->process), dump->said,
                                          MOST_SAID, NULL, NULL, NULL));
    if (g_subprocess_wait_check(dump->process, NULL, NULL) !=
        (dump->dropped[ADT_DROP_RECORDS] == 0)) {
        g_error("adtdump's exit status is wrong: %s", dump->said);
    }
    g_assert_null(strstr(dump->said, "CRITICAL"));
}

void
dump_stop(dump_t *dump)
{
    g_subprocess_send_signal(dump->process, SIGTERM);
    dump_finish(dump);
}

const dump_link_t *
dump_link(const dump_t *dump, guint index)
{
    g_assert_cmpuint(index, <, dump->links->len);
    return dump->links->pdata[index];
}

void
dump_free(dump_t *dump)
{
    alarm(0);
    g_object_unref(dump->records);
    g_object_unref(dump->process);
    g_ptr_array_unref(dump->links);
    g_string_free(dump->story, TRUE);
    g_free(dump->said);
    g_free(dump);
}

void
dump_assert_fails(const char *const *argv, int status, const char *text)
{
    g_auto(kit_result_t) result = kit_run(argv, NULL);
    g_autofree char *line = g_strndup(result.err, strcspn(result.err, "\n"));

    if (result.status != status || strstr(line, text) == NULL) {
        g_error("expected status %d and \"%s\", got %d and: %s", status, text, result.status,
                result.err);
    }
}

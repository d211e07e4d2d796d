/* Runs tshark on a capture, and reads what the plugin found, a packet at a time.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/tshark.h"

#include <string.h>

#include <gio/gio.h>

#include "wire/record.h"

/* Between the values of one field. No message holds it. */
#define AGGREGATOR "\x1f"

/* A packet that the plugin had no memory for holds none of its fields. */
#define FILTER "adt || iadt_disc || _ws.expert.message contains \"No memory for an ADT link\""

enum {
    MAX_COMPLAINT = 2048 /* how much of the end of tshark's standard error is kept */
};

typedef enum {
    COLUMN_NUMBER,
    COLUMN_DISCOVERY,
    COLUMN_UNREADABLE,
    COLUMN_NOT_SHOWN,
    COLUMN_LINK, /* this and the next have a value for each record */
    COLUMN_KIND,
    COLUMN_DAMAGE, /* a value for each frame */
    COLUMN_RULE,   /* the rest have a value for each finding */
    COLUMN_SEVERITY,
    COLUMN_CLAUSE,
    COLUMN_BY,
    COLUMN_FINDING_LINK,
    COLUMN_MESSAGE,
    COLUMN_COUNT,
} column_t;

static const char *const fields[COLUMN_COUNT] = {
    [COLUMN_NUMBER] = "frame.number",
    [COLUMN_DISCOVERY] = "iadt_disc.signature",
    [COLUMN_UNREADABLE] = "adt.record.unreadable",
    [COLUMN_NOT_SHOWN] = "iadt.not_shown",
    [COLUMN_LINK] = "adt.link",
    [COLUMN_KIND] = "adt.kind",
    [COLUMN_DAMAGE] = "adt.damage",
    [COLUMN_RULE] = "adt.finding.rule",
    [COLUMN_SEVERITY] = "adt.finding.severity",
    [COLUMN_CLAUSE] = "adt.finding.clause",
    [COLUMN_BY] = "adt.finding.by",
    [COLUMN_FINDING_LINK] = "adt.finding.link",
    [COLUMN_MESSAGE] = "adt.finding.message",
};

bool
severity_from_name(const char *name, adt_severity_t *severity)
{
    for (*severity = ADT_SEVERITY_GAP; *severity <= ADT_SEVERITY_VIOLATION; (*severity)++) {
        if (g_strcmp0(name, adt_severity_name(*severity)) == 0) {
            return true;
        }
    }
    return false;
}

/* Cuts the next value off a column. NULL when none is left. */
static const char *
take_text(char **column)
{
    char *value = *column;
    const size_t length = strcspn(value, AGGREGATOR);

    if (*value == '\0') {
        return NULL;
    }
    *column += length + (value[length] != '\0');
    value[length] = '\0';
    return value;
}

static bool
take_number(char **column, int64_t *number)
{
    const char *text = take_text(column);
    char *end = NULL;

    if (text == NULL) {
        return false;
    }
    *number = g_ascii_strtoll(text, &end, 0);
    return end != text && *end == '\0';
}

static bool
read_records(char **columns, const tshark_listener_t *listener, void *context)
{
    while (*columns[COLUMN_LINK] != '\0') {
        int64_t link = 0;
        int64_t kind = 0;
        int64_t damage = 0;

        if (!take_number(&columns[COLUMN_LINK], &link) ||
            !take_number(&columns[COLUMN_KIND], &kind) ||
            (kind == ADT_RECORD_FRAME && !take_number(&columns[COLUMN_DAMAGE], &damage))) {
            return false;
        }
        listener->record(link, kind == ADT_RECORD_FRAME, damage == 0, context);
    }
    return true;
}

static bool
read_findings(char **columns, uint64_t frame, const tshark_listener_t *listener, void *context)
{
    while (*columns[COLUMN_RULE] != '\0') {
        finding_t finding = {.frame = frame,
                             .rule = take_text(&columns[COLUMN_RULE]),
                             .clause = take_text(&columns[COLUMN_CLAUSE]),
                             .message = take_text(&columns[COLUMN_MESSAGE])};
        int64_t by = 0;

        if (finding.clause == NULL || finding.message == NULL ||
            !severity_from_name(take_text(&columns[COLUMN_SEVERITY]), &finding.severity) ||
            !take_number(&columns[COLUMN_FINDING_LINK], &finding.link) ||
            !take_number(&columns[COLUMN_BY], &by) || by < 0 || by > ADT_ROLE_DRIVE) {
            return false;
        }
        finding.by = (adt_role_t)by;
        finding.clause = strcmp(finding.clause, "-") == 0 ? NULL : finding.clause;
        listener->finding(&finding, context);
    }
    return true;
}

static bool
read_packet(const char *line, const tshark_listener_t *listener, void *context)
{
    g_auto(GStrv) texts = g_strsplit(line, "\t", -1);
    char *columns[COLUMN_COUNT];
    int64_t frame = 0;

    if (g_strv_length(texts) != COLUMN_COUNT) {
        return false;
    }
    memcpy(columns, texts, sizeof columns);
    if (!take_number(&columns[COLUMN_NUMBER], &frame)) {
        return false;
    }
    if (*columns[COLUMN_UNREADABLE] != '\0') {
        listener->unreadable((uint64_t)frame,
                             "is cut short, or of a format that this plugin cannot read", context);
        return true;
    }
    if (*columns[COLUMN_NOT_SHOWN] != '\0') {
        listener->unreadable((uint64_t)frame,
                             "holds more frames than Wireshark can show; cut it up with "
                             "'adtdump net -r'",
                             context);
    }
    if (*columns[COLUMN_DISCOVERY] != '\0') {
        listener->record(DISCOVERY_LINK, true, true, context);
    } else if (*columns[COLUMN_LINK] == '\0') {
        listener->unreadable((uint64_t)frame, "could not be analysed: out of memory", context);
    }
    return read_records(columns, listener, context) &&
           read_findings(columns, (uint64_t)frame, listener, context);
}

static bool
read_packets(GInputStream *output, const tshark_listener_t *listener, void *context, GError **error)
{
    g_autoptr(GDataInputStream) lines = g_data_input_stream_new(output);

    for (;;) {
        g_autofree char *line = g_data_input_stream_read_line(lines, NULL, NULL, error);

        if (line == NULL) {
            return *error == NULL;
        }
        if (!read_packet(line, listener, context)) {
            g_autofree char *shown = g_strescape(line, NULL);
            g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA,
                        "unexpected output from tshark; is the plugin of another version? %.80s",
                        shown);
            return false;
        }
    }
}

/* In a thread, so that tshark never blocks on one pipe while we read the other. */
static gpointer
read_complaint(gpointer stream)
{
    g_autoptr(GDataInputStream) lines = g_data_input_stream_new(stream);
    GString *complaint = g_string_new(NULL);

    for (;;) {
        g_autofree char *line = g_data_input_stream_read_line(lines, NULL, NULL, NULL);

        if (line == NULL) {
            return g_strstrip(g_string_free(complaint, FALSE));
        }
        if (*g_strstrip(line) != '\0' && !g_str_has_prefix(line, "Running as user")) {
            g_string_append_printf(complaint, "%s ", line);
        }
        if (complaint->len > MAX_COMPLAINT) {
            g_string_erase(complaint, 0, (gssize)(complaint->len - MAX_COMPLAINT));
        }
    }
}

/* Asked only after a failure, to name its commonest cause. */
static bool
lacks_plugin(const char *tshark)
{
    g_autoptr(GSubprocess) process =
        g_subprocess_new(G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_SILENCE, NULL,
                         tshark, "-G", "protocols", NULL);
    g_autofree char *protocols = NULL;

    return process != NULL &&
           g_subprocess_communicate_utf8(process, NULL, NULL, &protocols, NULL, NULL) &&
           g_subprocess_get_successful(process) && strstr(protocols, "\tiadt_disc") == NULL;
}

static GSubprocess *
start(const GPtrArray *command, const char *capture, GError **error)
{
    const char *const arguments[] = {
        "-n", "-r", capture, "-Y", FILTER, "-T", "fields", "-E", ("aggregator=" AGGREGATOR)};
    const bool is_stdin = strcmp(capture, "-") == 0;
    g_autoptr(GPtrArray) argv = g_ptr_array_new();

    g_ptr_array_extend(argv, (GPtrArray *)command, NULL, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(arguments); i++) {
        g_ptr_array_add(argv, (gpointer)arguments[i]);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_ptr_array_add(argv, (gpointer) "-e");
        g_ptr_array_add(argv, (gpointer)fields[i]);
    }
    if (is_stdin) {
        g_ptr_array_add(argv, (gpointer) "-l"); /* it may be a live capture */
    }
    g_ptr_array_add(argv, NULL);

    /* A capture may be named by a descriptor, as with the shell's <(...). */
    return g_subprocess_newv((const char *const *)argv->pdata,
                             G_SUBPROCESS_FLAGS_STDIN_INHERIT | G_SUBPROCESS_FLAGS_INHERIT_FDS |
                                 G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_PIPE,
                             error);
}

bool
tshark_read(const GPtrArray *command, const char *capture, const tshark_listener_t *listener,
            void *context, GError **error)
{
    const char *tshark = command->pdata[0];
    g_autoptr(GSubprocess) process = start(command, capture, error);

    if (process == NULL) {
        g_prefix_error(error, "cannot run tshark; install it, or name it with --tshark: ");
        return false;
    }
    GThread *thread = g_thread_new("stderr", read_complaint, g_subprocess_get_stderr_pipe(process));
    const bool understood =
        read_packets(g_subprocess_get_stdout_pipe(process), listener, context, error);
    if (!understood) {
        g_subprocess_force_exit(process);
    }
    g_autofree char *complaint = g_thread_join(thread);
    g_autoptr(GError) failure = NULL;

    if (g_subprocess_wait_check(process, NULL, &failure) || !understood) {
        return understood;
    }
    if (lacks_plugin(tshark)) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                    "the ADT plugin is not loaded in %s; install it for that version of Wireshark",
                    tshark);
    } else {
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                            *complaint != '\0' ? complaint : failure->message);
    }
    return false;
}

/* Fills in the sentences of words.def.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/words.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *summary;
    const char *advice;
} words[ADT_SIGN_COUNT] = {
#define WORDS(sign, summary, advice) [ADT_SIGN_##sign] = {summary, advice},
#define NEVER(sign, why)
#include "analysis/diagnose/words.def"
#undef WORDS
#undef NEVER
};

static const char *const never_up[ADT_SIGN_COUNT] = {
#define WORDS(sign, summary, advice)
#define NEVER(sign, why) [ADT_SIGN_##sign] = (why),
#include "analysis/diagnose/words.def"
};

typedef struct {
    const adt_story_t *story;
    const adt_entry_t *entry;
    const adt_incident_t *incident;
    int64_t origin;
    char *text; /* of ADT_MAX_SENTENCES bytes */
    size_t length;
    bool named; /* the port has been */
} writer_t;

__attribute__((format(printf, 2, 3))) static void
put(writer_t *writer, const char *format, ...)
{
    char *at = writer->text + writer->length;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(at, ADT_MAX_SENTENCES - writer->length, format, arguments);
    va_end(arguments);
    if (*at >= 'a' && *at <= 'z' &&
        (writer->length == 0 || (writer->length >= 2 && at[-2] == '.' && at[-1] == ' '))) {
        *at = (char)(*at - 'a' + 'A');
    }
    writer->length += strlen(at);
}

/* A number with so many decimals, whatever the locale. */
static void
put_fixed(writer_t *writer, int64_t amount, int64_t unit, int decimals, const char *name)
{
    const int64_t scale = decimals == 2 ? 100 : decimals == 1 ? 10 : 1;
    const int64_t step = unit / scale;
    const int64_t steps = ((amount < 0 ? -amount : amount) + step / 2) / step;

    put(writer, "%s%" PRId64, amount < 0 ? "-" : "", steps / scale);
    if (decimals > 0) {
        put(writer, ".%0*" PRId64, decimals, steps % scale);
    }
    put(writer, " %s", name);
}

static void
put_duration(writer_t *writer, int64_t time)
{
    if (time < ADT_SECONDS(1)) {
        put_fixed(writer, time > 0 ? time : 0, ADT_NS_PER_MS, 0, "ms");
    } else if (time < ADT_SECONDS(600)) {
        put_fixed(writer, time, ADT_SECONDS(1), time < ADT_SECONDS(10), "s");
    } else if (time < ADT_SECONDS(7200)) {
        put_fixed(writer, time, ADT_SECONDS(60), 0, "minutes");
    } else {
        put_fixed(writer, time, ADT_SECONDS(3600), 1, "hours");
    }
}

static void
put_moment(writer_t *writer, const char *before, const adt_mark_t *mark)
{
    put(writer, "%s", before);
    if (writer->story->timed) {
        put_fixed(writer, mark->time - writer->origin, ADT_SECONDS(1), 2, "s");
    } else {
        put(writer, "frame %" PRIu32, mark->id);
    }
}

static void
put_interval(writer_t *writer, const adt_mark_t *from, const adt_mark_t *to)
{
    if (writer->story->timed) {
        put_duration(writer, to->time - from->time);
    } else {
        const uint32_t frames = to->position - from->position;

        put(writer, "%" PRIu32 " frame%s", frames, frames == 1 ? "" : "s");
    }
}

static void
put_address(writer_t *writer, uint8_t side)
{
    const adt_endpoints_t *ends = &writer->story->endpoints;
    const uint8_t *address = side == 0 ? ends->client_address : ends->server_address;

    for (size_t i = 0; ends->ip_version == 4 && i < 4; i++) {
        put(writer, i > 0 ? ".%u" : "%u", address[i]);
    }
    for (size_t i = 0; ends->ip_version != 4 && i < 16; i += 2) {
        put(writer, i > 0 ? ":%x" : "%x", adt_get16(address + i));
    }
}

static void
put_role(writer_t *writer, adt_role_t role, uint8_t side, const char *unknown)
{
    if (role != ADT_ROLE_UNKNOWN) {
        put(writer, role == ADT_ROLE_DRIVE ? "the drive" : "the automation device");
    } else if (side != ADT_NO_SIDE && writer->story->tcp) {
        put(writer, side == writer->story->server ? "the server" : "the client");
    } else {
        put(writer, "%s", unknown);
    }
}

static void
put_port(writer_t *writer)
{
    const bool is_first = writer->text == writer->incident->summary && !writer->named;

    put_role(writer, writer->incident->port, writer->entry->side,
             is_first                                    ? "one port"
             : writer->text == writer->incident->summary ? "that port"
                                                         : "each device");
    writer->named = true;
}

static void
put_peer(writer_t *writer)
{
    put_role(writer, adt_role_peer(writer->incident->port), adt_other_side(writer->entry->side),
             "its peer");
}

static void
put_wire(writer_t *writer)
{
    if (writer->entry->side == ADT_NO_SIDE) {
        put(writer, "the line");
    } else {
        put_port(writer);
        put(writer, "'s wire");
    }
}

static void
put_start(writer_t *writer)
{
    put_moment(writer, "at ", &writer->entry->first);
}

static void
put_from(writer_t *writer)
{
    put_moment(writer, "from ", &writer->entry->first);
    put(writer, " on");
}

static void
put_span(writer_t *writer)
{
    if (writer->entry->first.id == writer->entry->last.id) {
        put_start(writer);
    } else {
        put_moment(writer, "between ", &writer->entry->first);
        put_moment(writer, " and ", &writer->entry->last);
    }
}

static void
put_times(writer_t *writer, uint64_t count)
{
    if (count == 2) {
        put(writer, "twice");
    } else {
        put(writer, "%" PRIu64 " times", count);
    }
}

static void
put_often(writer_t *writer)
{
    const adt_entry_t *entry = writer->entry;
    /* It has no findings from before persistence proved it. */
    const bool persists = entry->kind == ADT_INCIDENT_BREACH && entry->breach.since != 0;

    if (persists && entry->count < 3) {
        put(writer, "time and again ");
    } else if (entry->count > 1) {
        put(writer, "%s", persists ? "at least " : "");
        put_times(writer, entry->count);
        put(writer, " ");
    }
    put_span(writer);
}

static void
put_share(writer_t *writer)
{
    const adt_entry_t *entry = writer->entry;
    const uint64_t heard = entry->noise.frames - entry->noise.before;
    const uint64_t frames = heard > entry->count ? heard : entry->count;
    const int64_t millionths = (int64_t)((double)entry->count * 1e6 / (double)frames);

    put(writer, "%" PRIu64 " of %" PRIu64 " frames (", entry->count, frames);
    put_fixed(writer, millionths, 10000, millionths < 10000 ? 2 : millionths < 100000, "%)");
}

static void
put_cost(writer_t *writer)
{
    if (writer->entry->lost >= ADT_NS_PER_MS) {
        put(writer, ", which cost ");
        put_duration(writer, writer->entry->lost);
    }
}

static void
put_passed(writer_t *writer)
{
    const adt_entry_t *entry = writer->entry;

    if (entry->lasting) {
        put_moment(writer, ", and none got through from ", &entry->latest);
        put(writer, " to the end of the capture");
    } else if (entry->outage) {
        put_moment(writer, ", and for a while none got through, until ", &entry->end);
    } else {
        put(writer, ", though some got through");
    }
}

static void
put_server(writer_t *writer)
{
    if (writer->story->endpoints.ip_version != 0) {
        put(writer, " to ");
        put_address(writer, writer->story->server);
    }
}

static void
put_cable(writer_t *writer)
{
    put(writer, writer->story->tcp ? "network connection" : "cable");
}

static void
put_what(writer_t *writer)
{
    put(writer, "%s", writer->entry->what);
}

static void
put_remark(writer_t *writer)
{
    put(writer, "%s", writer->entry->remark != NULL ? writer->entry->remark : "");
}

static void
put_new(writer_t *writer)
{
    put(writer, "%" PRIu32, writer->entry->rate.new_baud);
}

static void
put_old(writer_t *writer)
{
    put(writer, "%" PRIu32, writer->entry->rate.old_baud);
}

static void
put_count(writer_t *writer)
{
    put(writer, "%" PRIu64, writer->entry->count);
}

static void
put_lateness(writer_t *writer)
{
    put_duration(writer, writer->entry->lateness);
}

static void
put_rule(writer_t *writer)
{
    put(writer, "%s", adt_rule(writer->incident->rule)->name);
}

static void
put_clause(writer_t *writer)
{
    put(writer, "%s", adt_rule(writer->incident->rule)->clause);
}

/* Only the table's own text is searched for braces, and never what fills them. */
static void
expand(writer_t *writer, const char *text)
{
#define FIELD(name)                                                                                \
    {                                                                                              \
        "{" #name "}", put_##name                                                                  \
    }
    static const struct {
        const char *name;
        void (*put)(writer_t *writer);
    } fields[] = {
        FIELD(port),   FIELD(peer),  FIELD(wire),  FIELD(start),  FIELD(from),
        FIELD(span),   FIELD(often), FIELD(share), FIELD(cost),   FIELD(passed),
        FIELD(server), FIELD(cable), FIELD(what),  FIELD(remark), FIELD(new),
        FIELD(old),    FIELD(count), FIELD(rule),  FIELD(clause), FIELD(lateness),
    };

    while (*text != '\0') {
        const size_t length = strcspn(text + 1, "{}") + 1;
        const bool is_field = *text == '{';

        for (size_t i = 0; is_field && i < sizeof fields / sizeof fields[0]; i++) {
            if (strncmp(text, fields[i].name, length + 1) == 0) {
                fields[i].put(writer);
            }
        }
        put(writer, "%.*s", is_field ? 0 : (int)length, text);
        text += length + is_field;
    }
}

/* How a state ended: `open` and `over` lead to how long it lasted. */
static void
put_ending(writer_t *writer, const char *open, const char *over)
{
    const adt_entry_t *entry = writer->entry;
    const adt_mark_t *end = entry->lasting ? &writer->story->now : &entry->end;

    if (entry->episodes <= 1) {
        put(writer, "%s", entry->lasting ? open : over);
        put_interval(writer, &entry->first, end);
        put(writer, entry->lasting ? " later, when the capture ends." : " later.");
        return;
    }
    put(writer, ". That happened ");
    put_times(writer, entry->episodes);
    if (writer->story->timed) {
        put(writer, ", for ");
        put_duration(writer, entry->lost + (entry->lasting ? end->time - entry->latest.time : 0));
        put(writer, " in all");
    }
    put_moment(writer, ". The last began at ", &entry->latest);
    if (entry->lasting) {
        put(writer, ", and was not over when the capture ends.");
    } else {
        put_moment(writer, ", and was over at ", end);
        put(writer, ".");
    }
}

static void
put_unanswered(writer_t *writer)
{
    const adt_entry_t *entry = writer->entry;

    put(writer,
        entry->wait.end.id != 0 ? " and left it unanswered for " : " and had not answered ");
    put_interval(writer, &entry->first,
                 entry->wait.end.id != 0 ? &entry->wait.end : &writer->story->now);
    put(writer, entry->wait.end.id != 0 ? "." : " later, when the capture ends.");
    put_remark(writer);
    if (entry->count > 1) {
        put(writer, " In all, %" PRIu64 " requests waited too long", entry->count);
        put_moment(writer, ", up to ", &entry->last);
        put(writer, ".");
    }
    if (entry->lasting && entry->wait.end.id != 0) {
        put(writer, " It had not caught up when the capture ends.");
    }
}

static void
put_cause(writer_t *writer, const adt_entry_t *cause)
{
    if (cause->kind == ADT_INCIDENT_BREACH) {
        expand(writer, "{port} broke the rule ");
        put(writer, "%s", adt_rule(cause->breach.rule)->name);
    } else {
        put_port(writer);
        put(writer, " %s", cause->what);
    }
}

static void
put_capture_end(writer_t *writer)
{
    if (writer->entry->first.id != writer->story->now.id) {
        put(writer, ". The capture ends ");
        put_interval(writer, &writer->entry->first, &writer->story->now);
        put(writer, " after the first try");
    }
    put(writer, ".");
}

/* An outage that another incident accounts for. */
static void
write_effect(writer_t *writer, adt_incident_t *incident)
{
    const bool never = incident->kind == ADT_INCIDENT_NEVER_UP;

    expand(writer, never ? "the link never came up, because "
                         : "the link stopped working {start}, because ");
    put_cause(writer, writer->entry->cause);
    if (never) {
        put_capture_end(writer);
    } else {
        put_ending(writer, ". It was still down ", ". It worked again ");
    }
    snprintf(incident->advice, sizeof incident->advice,
             "Mend the cause, which is the '%s' incident: this outage follows from it.",
             adt_incident_name(writer->entry->cause->kind));
}

static void
write_summary(writer_t *writer)
{
    const adt_entry_t *entry = writer->entry;

    if (entry->kind == ADT_INCIDENT_NEVER_UP) {
        put(writer, "the link never came up: ");
        expand(writer, never_up[entry->sign]);
        put_capture_end(writer);
        return;
    }
    expand(writer, words[entry->sign].summary);
    if (entry->kind == ADT_INCIDENT_UNANSWERED) {
        put_unanswered(writer);
    } else if (entry->sign == ADT_SIGN_MUTE) {
        put_ending(writer, " and had not come back ", " and came back ");
        put(writer, "%s", entry->lasting || entry->remark == NULL ? "" : entry->remark);
    } else if (entry->outage && entry->sign != ADT_SIGN_REFUSED) {
        put_ending(writer, ". The link was still down ", ". The link worked again ");
    } else if (entry->kind == ADT_INCIDENT_DEVICE_ERROR) {
        if (entry->lasting) {
            put(writer, ". It had not cleared when the capture ends.");
        } else {
            put_moment(writer, ". It had cleared at ", &entry->end);
            put(writer, ".");
        }
    } else {
        put(writer, ".");
    }
}

void
adt_words_write(const adt_story_t *story, const adt_entry_t *entry, int64_t origin,
                adt_incident_t *incident)
{
    const adt_entry_t *cause = entry->cause != NULL && entry->cause->raised ? entry->cause : NULL;
    writer_t writer = {story, entry, incident, origin, incident->summary, 0, false};

    if (cause != NULL && cause->kind != ADT_INCIDENT_NOISE) {
        write_effect(&writer, incident);
        return;
    }
    write_summary(&writer);
    writer.text = incident->advice;
    writer.length = 0;
    expand(&writer, cause != NULL ? "The line is noisy, which is the likely cause. Mend that first."
                                  : words[entry->sign].advice);
}

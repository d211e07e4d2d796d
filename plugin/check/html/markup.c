/* Text into markup.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "check/html/parts.h"

void
put(GString *out, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_markup_vprintf_escaped(format, arguments);
    va_end(arguments);
    g_string_append(out, text);
}

void
put_count(GString *out, uint64_t count, const char *noun)
{
    put(out, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}

/* The element keeps a change of writing direction from reaching the text around it. */
void
put_name(GString *out, const char *name)
{
    g_autofree char *valid = printable(name);

    put(out, "<bdi>%s</bdi>", valid);
}

void
put_prose(GString *out, const char *text)
{
    g_auto(GStrv) parts = g_strsplit(text, "`", -1);

    for (size_t i = 0; parts[i] != NULL; i++) {
        put(out, i % 2 == 0 ? "%s" : "<code>%s</code>", parts[i]);
    }
}

char *
duration_words(int64_t nanoseconds)
{
    static const struct {
        double below; /* in seconds, as is the unit */
        double unit;
        const char *name;
    } units[] = {{1, 0.001, "ms"},
                 {600, 1, "s"},
                 {7200, 60, "minutes"},
                 {259200, 3600, "hours"},
                 {G_MAXDOUBLE, 86400, "days"}};
    const double seconds = (double)nanoseconds / (double)ADT_NS_PER_S;
    size_t i = 0;

    while (seconds >= units[i].below) {
        i++;
    }
    return g_strdup_printf("%.*f %s", seconds < 10 * units[i].unit, seconds / units[i].unit,
                           units[i].name);
}

static bool
is_poor_capture(const incident_t *incident)
{
    return strcmp(incident->kind, adt_incident_name(ADT_INCIDENT_POOR_CAPTURE)) == 0;
}

const char *
gravity_of(const incident_t *incident)
{
    return incident->outage            ? "Outage"
           : incident->rule != NULL    ? "Violation"
           : is_poor_capture(incident) ? "Poor capture"
                                       : "Trouble";
}

const char *
tone_of(const incident_t *incident)
{
    return incident->outage || incident->rule != NULL ? "bad"
           : is_poor_capture(incident)                ? "dim"
                                                      : "warn";
}

/* The sources and the options that they all have, and the reading of a command line against those.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/cli.h"

#include <inttypes.h>
#include <string.h>

#define A_YEAR_S (UINT64_C(366) * 24 * 60 * 60)

const adt_source_t *const adt_sources[] = {
    &adt_serial_source, &adt_bridge_source, &adt_relay_source,  &adt_net_source,
    &adt_file_source,   &adt_demo_source,   &adt_redact_source, NULL};

/* Those with a label are in Wireshark's dialog too. */
const adt_option_t adt_common_options[] = {
    {.name = "write",
     .letter = 'w',
     .flags = ADT_OPTION_REQUIRED,
     .argument = "FILE",
     .help = "The capture file to write; - is standard output."},
    {.name = "rotate-size",
     .type = ADT_OPTION_SIZE,
     .argument = "SIZE",
     .help = "Begin a new file before one grows past this many bytes; k, M or G may follow.",
     .least = 1000,
     .most = UINT64_C(1000000000000)},
    {.name = "rotate-time",
     .type = ADT_OPTION_SECONDS,
     .argument = "SECONDS",
     .help = "Begin a new file when one spans this long.",
     .least = 1,
     .most = A_YEAR_S},
    {.name = "rotate-files",
     .type = ADT_OPTION_NUMBER,
     .argument = "N",
     .help = "Keep only the newest N files of this run.",
     .least = 1,
     .most = 100000},
    {.name = "queue-size",
     .type = ADT_OPTION_SIZE,
     .argument = "SIZE",
     .help = "How many bytes of records may wait for a slow reader before some are dropped.",
     .preset = "32M",
     .least = 256000,
     .most = 1000000000},
    {.name = "stop-after",
     .type = ADT_OPTION_SECONDS,
     .argument = "SECONDS",
     .help = "End a live capture after this long.",
     .most = A_YEAR_S},
    {.name = "redact",
     .type = ADT_OPTION_FLAG,
     .label = "Remove encryption keys",
     .help = "Set every byte of an encryption key to zero before it is written."},
    {.name = "payloads",
     .type = ADT_OPTION_FLAG,
     .label = "Remove all data too",
     .help = "Set keys, all SCSI data and all vendor payloads to zero before they are written."},
    {.name = "quiet", .letter = 'q', .type = ADT_OPTION_FLAG, .help = "Print nothing but errors."},
    {0},
};

const adt_option_t *
adt_option_flagged(const adt_option_t *options, unsigned flag)
{
    for (; options->name != NULL; options++) {
        if ((options->flags & flag) != 0) {
            return options;
        }
    }
    return NULL;
}

static void
join_choice(const char *value, const char *label G_GNUC_UNUSED, void *context)
{
    GString *choices = context;

    g_string_append_printf(choices, "%s%s", choices->len > 0 ? ", " : "", value);
}

char *
adt_option_choices(const adt_option_t *option)
{
    GString *choices = g_string_new(NULL);

    option->list(join_choice, choices);
    return g_string_free(choices, false);
}

static void
match_choice(const char *choice, const char *label G_GNUC_UNUSED, void *context)
{
    adt_value_t *value = context;

    if (g_ascii_strcasecmp(choice, value->text) == 0) {
        g_strlcpy(value->text, choice, strlen(value->text) + 1);
        value->flag = true;
    }
    value->number += !value->flag;
}

static bool
convert_choice(adt_value_t *value, GError **error)
{
    value->option->list(match_choice, value);
    if (value->flag) {
        return true;
    }
    g_autofree char *choices = adt_option_choices(value->option);
    return adt_usage_error(error, "--%s must be one of %s, not '%s'", value->option->name, choices,
                           value->text);
}

static bool
read_size(const char *text, uint64_t *size)
{
    static const char units[] = "kmg";
    const size_t digits = strspn(text, "0123456789");
    const char *unit = text[digits] != '\0' ? strchr(units, g_ascii_tolower(text[digits])) : NULL;
    g_autofree char *number = g_strndup(text, digits);

    if (text[digits + (unit != NULL)] != '\0' ||
        !g_ascii_string_to_unsigned(number, 10, 0, UINT64_MAX, size, NULL)) {
        return false;
    }
    for (const char *power = units; unit != NULL && power <= unit; power++) {
        if (!g_uint64_checked_mul(size, *size, 1000)) {
            return false;
        }
    }
    return true;
}

static bool
convert(adt_value_t *value, GError **error)
{
    const adt_option_t *option = value->option;
    const char *kind = "a whole number";
    char *end = NULL;
    double seconds = 0;
    bool valid = true;

    switch (option->type) {
    case ADT_OPTION_CHOICE:
        return convert_choice(value, error);
    case ADT_OPTION_NUMBER:
        valid = g_ascii_string_to_unsigned(value->text, 10, option->least, option->most,
                                           &value->number, NULL);
        break;
    case ADT_OPTION_SIZE:
        kind = "a size in bytes";
        valid = read_size(value->text, &value->number) && value->number >= option->least &&
                value->number <= option->most;
        break;
    case ADT_OPTION_SECONDS:
        kind = "a number";
        seconds = g_ascii_strtod(value->text, &end);
        valid = *end == '\0' && seconds >= (double)option->least && seconds <= (double)option->most;
        value->number = valid ? (uint64_t)(seconds * (double)ADT_NS_PER_S) : 0;
        break;
    default:
        break;
    }
    return valid ||
           adt_usage_error(error, "--%s must be %s from %" PRIu64 " to %" PRIu64 ", not '%s'",
                           option->name, kind, option->least, option->most, value->text);
}

/* `override` and `positional` may be NULL. */
static bool
settle(adt_value_t *value, const char *override, const char *positional, GError **error)
{
    const adt_option_t *option = value->option;
    const char *text = value->given != NULL ? value->given[0] : positional;

    if (value->given != NULL && (value->given[1] != NULL || positional != NULL)) {
        return adt_usage_error(error, "--%s is given twice", option->name);
    }
    if (override != NULL) {
        text = override;
    }
    value->text = g_strdup(text != NULL && *text != '\0' ? text : option->preset);
    if (value->text != NULL) {
        return convert(value, error);
    }
    if ((option->flags & ADT_OPTION_REQUIRED) == 0) {
        return true;
    }
    if (option->letter != 0) {
        return adt_usage_error(error, "-%c %s is needed", option->letter, option->argument);
    }
    return adt_usage_error(error, "--%s %s is needed", option->name, option->argument);
}

static void
add_rows(adt_options_t *options, const adt_option_t *rows)
{
    for (; rows->name != NULL; rows++) {
        options->values = g_renew(adt_value_t, options->values, options->count + 1);
        options->values[options->count++] = (adt_value_t){.option = rows};
    }
}

/* Values are taken as file names, so that GOption leaves their bytes alone. */
static bool
scan(adt_options_t *options, char *const *arguments, char ***rest, GError **error)
{
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    GOptionEntry *entries = g_new0(GOptionEntry, options->count + 2);
    g_auto(GStrv) argv = g_new0(char *, g_strv_length((char **)arguments) + 2);
    g_autoptr(GError) cause = NULL;

    for (size_t i = 0; i < options->count; i++) {
        adt_value_t *value = &options->values[i];
        const bool is_flag = value->option->type == ADT_OPTION_FLAG;

        entries[i].long_name = value->option->name;
        entries[i].short_name = value->option->letter;
        entries[i].arg = is_flag ? G_OPTION_ARG_NONE : G_OPTION_ARG_FILENAME_ARRAY;
        entries[i].arg_data = is_flag ? (void *)&value->flag : (void *)&value->given;
    }
    entries[options->count] = (GOptionEntry){
        .long_name = G_OPTION_REMAINING, .arg = G_OPTION_ARG_FILENAME_ARRAY, .arg_data = rest};
    g_option_context_add_main_entries(context, entries, NULL);
    g_free(entries);
    g_option_context_set_help_enabled(context, false);

    argv[0] = g_strdup("adtdump");
    for (size_t i = 0; arguments[i] != NULL; i++) {
        argv[i + 1] = g_strdup(arguments[i]);
    }
    if (g_option_context_parse_strv(context, &argv, &cause)) {
        return true;
    }
    cause->message[0] = g_ascii_tolower(cause->message[0]);
    return adt_usage_error(error, "%s", cause->message);
}

static bool
fill(adt_options_t *options, const adt_source_t *source, char *const *arguments,
     GHashTable *overrides, GError **error)
{
    const adt_option_t *positional = adt_option_flagged(source->options, ADT_OPTION_POSITIONAL);
    const unsigned allowed = positional != NULL ? 1 : 0;
    g_auto(GStrv) rest = NULL;

    add_rows(options, source->options);
    add_rows(options, adt_common_options);
    if (!scan(options, arguments, &rest, error)) {
        return false;
    }
    if (rest != NULL && g_strv_length(rest) > allowed) {
        return adt_usage_error(error, "unexpected argument '%s'", rest[allowed]);
    }
    for (size_t i = 0; i < options->count; i++) {
        adt_value_t *value = &options->values[i];
        const char *name = value->option->name;

        if (!settle(value, overrides != NULL ? g_hash_table_lookup(overrides, name) : NULL,
                    value->option == positional && rest != NULL ? rest[0] : NULL, error)) {
            return false;
        }
    }
    return source->check == NULL || source->check(options, error);
}

adt_options_t *
adt_options_parse(const adt_source_t *source, char *const *arguments, GHashTable *overrides,
                  GError **error)
{
    adt_options_t *options = g_new0(adt_options_t, 1);

    if (!fill(options, source, arguments, overrides, error)) {
        g_clear_pointer(&options, adt_options_free);
    }
    return options;
}

void
adt_options_free(adt_options_t *options)
{
    for (size_t i = 0; i < options->count; i++) {
        g_strfreev(options->values[i].given);
        g_free(options->values[i].text);
    }
    g_free(options->values);
    g_free(options);
}

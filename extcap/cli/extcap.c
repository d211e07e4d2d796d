/* Wireshark's side of adtdump: the calls of the extcap interface.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */

#include <stdio.h>
#include <string.h>

#include "cli/cli.h"
#include "os/output.h"

#define NO_FILTER "this interface takes no capture filter; use a display filter"

typedef struct {
    GHashTable *own; /* the options of the extcap interface itself, without their dashes */
    GPtrArray *rest; /* the other arguments, then NULL */
} call_t;

static bool
is_own(const char *argument)
{
    static const char *const others[] = {"--capture",   "--fifo",     "--debug", "--debug-file",
                                         "--log-level", "--log-file", NULL};
    g_autofree char *name = g_strndup(argument, strcspn(argument, "="));

    return g_str_has_prefix(name, "--extcap-") || g_str_has_suffix(name, ADT_DIALOG_TYPED) ||
           g_strv_contains(others, name);
}

bool
adt_extcap_is_call(char *const *arguments)
{
    for (; *arguments != NULL; arguments++) {
        if (g_str_has_prefix(*arguments, "--extcap-")) {
            return true;
        }
    }
    return false;
}

static bool
is_option(const char *argument)
{
    return argument != NULL && g_str_has_prefix(argument, "--");
}

/* Later releases of Wireshark add options, with and without values: all are taken here. */
static void
split_call(char *const *arguments, const call_t *call)
{
    for (; *arguments != NULL; arguments++) {
        if (!is_option(*arguments) || !is_own(*arguments)) {
            g_ptr_array_add(call->rest, *arguments);
            continue;
        }
        const char *name = *arguments + 2;
        const size_t length = strcspn(name, "=");
        const char *value = name[length] == '=' ? name + length + 1 : "";

        if (name[length] == '\0' && arguments[1] != NULL && !is_option(arguments[1])) {
            value = *++arguments;
        }
        g_hash_table_insert(call->own, g_strndup(name, length), g_strdup(value));
    }
    g_ptr_array_add(call->rest, NULL);
}

/* NULL if the option was not given, or is empty. */
static char *
value_of(const call_t *call, const char *name)
{
    char *value = g_hash_table_lookup(call->own, name);

    return value != NULL && *value != '\0' ? value : NULL;
}

/* When it is used from another machine, Wireshark presets a filter on every interface, to leave out
 * its own traffic. It makes the filter from the first of these variables that is set, in
 * get_conn_cfilter(). */
static bool
is_preset_filter(const char *filter)
{
    static const struct {
        const char *variable;
        const char *pattern;
        const char *preset;
    } forms[] = {
        {"SSH_CONNECTION", "^([^ %]*)\\S* (\\S*) ([^ %]*)\\S* (.*)",
         "not (tcp port \\2 and host \\1 and tcp port \\4 and host \\3)"},
        {"SSH_CLIENT", "^(\\S*) (\\S*) ([^%]*)",
         "not (tcp port \\2 and host \\1 and tcp port \\3)"},
        {"REMOTEHOST", "^(?!(?:localhost|127\\.0\\.0\\.1)$)([^%]+)", "not host \\1"},
        {"DISPLAY", "^(?!(?:localhost|127\\.0\\.0\\.1|unix):)(?:tcp/)?(.+):", "not host \\1"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        const char *value = g_getenv(forms[i].variable);

        if (value != NULL) {
            g_autoptr(GRegex) regex =
                g_regex_new(forms[i].pattern, G_REGEX_CASELESS | G_REGEX_RAW, 0, NULL);
            g_autoptr(GMatchInfo) match = NULL;
            g_autofree char *preset =
                g_regex_match(regex, value, 0, &match)
                    ? g_match_info_expand_references(match, forms[i].preset, NULL)
                    : NULL;

            return g_strcmp0(filter, preset) == 0;
        }
    }
    return false;
}

/* NULL unless the user gave one. No interface records Wireshark's traffic, so the preset could only
 * take iADT traffic away. */
static char *
filter_of(const call_t *call)
{
    char *filter = value_of(call, "extcap-capture-filter");

    return filter == NULL || is_preset_filter(filter) ? NULL : filter;
}

static unsigned
interface_count(const adt_source_t *source)
{
    return source->interface != NULL ? 1 + source->extra_interfaces : 0;
}

static char *
interface_name(const adt_source_t *source, unsigned copy)
{
    return copy == 0 ? g_strdup(source->interface)
                     : g_strdup_printf("%s-%u", source->interface, copy + 1);
}

static const adt_source_t *
find_interface(const char *wanted)
{
    for (const adt_source_t *const *source = adt_sources; *source != NULL; source++) {
        for (unsigned copy = 0; copy < interface_count(*source); copy++) {
            g_autofree char *name = interface_name(*source, copy);
            if (strcmp(name, wanted) == 0) {
                return *source;
            }
        }
    }
    return NULL;
}

static void
print_interfaces(void)
{
    puts("extcap {version=" ADT_VERSION "}{display=ADT}");
    for (const adt_source_t *const *source = adt_sources; *source != NULL; source++) {
        for (unsigned copy = 0; copy < interface_count(*source); copy++) {
            g_autofree char *name = interface_name(*source, copy);

            printf("interface {value=%s}{display=%s", name, (*source)->title);
            if (copy > 0) {
                printf(", link %u", copy + 1);
            }
            puts("}");
        }
    }
    adt_toolbar_print_controls();
}

/* Wireshark takes any output for the reason why the filter is wrong. */
static void
print_filter_verdict(const adt_source_t *source, const char *filter)
{
    g_autoptr(GError) error = NULL;

    if (filter == NULL) {
        return;
    }
    if (source->check_filter == NULL) {
        puts(NO_FILTER);
    } else if (!source->check_filter(filter, &error)) {
        puts(error->message);
    }
}

static adt_options_t *
capture_options(const adt_source_t *source, const call_t *call, GError **error)
{
    const adt_option_t *filtered = adt_option_flagged(source->options, ADT_OPTION_FILTER);
    char *filter = filter_of(call);
    g_autoptr(GHashTable) overrides = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    if (filter != NULL && filtered == NULL) {
        adt_usage_error(error, NO_FILTER);
        return NULL;
    }
    for (const adt_option_t *option = source->options; option->name != NULL; option++) {
        g_autofree char *typed = g_strconcat(option->name, ADT_DIALOG_TYPED, NULL);
        g_hash_table_insert(overrides, g_strdup(option->name),
                            option == filtered ? filter : value_of(call, typed));
    }
    g_hash_table_insert(overrides, g_strdup("write"), value_of(call, "fifo"));
    return adt_options_parse(source, (char **)call->rest->pdata, overrides, error);
}

static bool
capture(const adt_source_t *source, const call_t *call, GError **error)
{
    if (value_of(call, "fifo") == NULL) {
        return adt_usage_error(error, "--capture needs --fifo");
    }

    /* Wireshark waits for the fifo, however late it comes to open it, and then blocks until the
     * toolbar's pipes are opened. So all three are opened even if the capture cannot start. */
    adt_output_await_reader(value_of(call, "fifo"));
    adt_toolbar_t *toolbar =
        adt_toolbar_open(value_of(call, "extcap-control-in"), value_of(call, "extcap-control-out"));
    g_autoptr(adt_options_t) options = capture_options(source, call, error);

    /* Quietly, since Wireshark shows standard error as a failure. */
    const bool done = options != NULL && adt_session_run(source, options, toolbar, true, error);
    g_clear_pointer(&toolbar, adt_toolbar_close);
    return done;
}

bool
adt_extcap_answer(char *const *arguments, GError **error)
{
    g_autoptr(GHashTable) own = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autoptr(GPtrArray) rest = g_ptr_array_new();
    const call_t *call = &(call_t){own, rest};

    split_call(arguments, call);

    const char *interface = value_of(call, "extcap-interface");
    const char *reloaded = value_of(call, "extcap-reload-option");
    if (g_hash_table_contains(call->own, "extcap-interfaces") ||
        (interface == NULL && g_hash_table_contains(call->own, "extcap-version"))) {
        print_interfaces();
        return true;
    }
    if (interface == NULL) {
        return adt_usage_error(error, "--extcap-interface is needed");
    }

    const adt_source_t *source = find_interface(interface);
    if (source == NULL) {
        return adt_usage_error(error, "there is no interface '%s'", interface);
    }
    if (g_hash_table_contains(call->own, "capture")) {
        return capture(source, call, error);
    }
    if (g_hash_table_contains(call->own, "extcap-dlts")) {
        printf("dlt {number=%d}{name=WIRESHARK_UPPER_PDU}{display=ADT}\n", ADT_RECORD_LINK_TYPE);
    } else if (reloaded != NULL || g_hash_table_contains(call->own, "extcap-config")) {
        adt_dialog_print(source->options, reloaded);
    } else {
        print_filter_verdict(source, filter_of(call));
    }
    return true;
}

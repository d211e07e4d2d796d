/* adtdump's command line: the choice of subcommand, --help and the exit status.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */

#include <stdio.h>
#include <string.h>

#include "cli/cli.h"

enum {
    EXIT_USAGE = 2,
    HELP_INDENT = 26,
    HELP_WIDTH = 80,
};

/* The text is wrapped, in a column from HELP_INDENT on. */
static void
print_entry(const char *term, const char *text)
{
    const int width = HELP_INDENT - 2;
    g_auto(GStrv) words = g_strsplit(text, " ", -1);
    size_t column = HELP_INDENT;

    if (strlen(term) + 2 > (size_t)width) {
        printf("  %s\n%*s", term, HELP_INDENT, "");
    } else {
        printf("  %-*s", width, term);
    }
    for (char **word = words; *word != NULL; word++) {
        if (column > HELP_INDENT && column + 1 + strlen(*word) > HELP_WIDTH) {
            printf("\n%*s", HELP_INDENT, "");
            column = HELP_INDENT;
        }
        column += (size_t)printf("%s%s", column > HELP_INDENT ? " " : "", *word);
    }
    putchar('\n');
}

static void
print_options(const adt_option_t *options)
{
    for (const adt_option_t *option = options; option->name != NULL; option++) {
        g_autoptr(GString) term = g_string_new(NULL);
        g_autoptr(GString) text = g_string_new(option->help);

        if (option->letter != 0) {
            g_string_append_printf(term, "-%c, ", option->letter);
        }
        g_string_append_printf(term, "--%s", option->name);
        if (option->argument != NULL) {
            g_string_append_printf(term, " %s", option->argument);
        }
        if (option->type == ADT_OPTION_CHOICE) {
            g_autofree char *choices = adt_option_choices(option);
            g_string_append_printf(text, " One of: %s.", choices);
        }
        if (option->preset != NULL) {
            g_string_append_printf(text, " Default: %s.", option->preset);
        }
        print_entry(term->str, text->str);
    }
}

static void
print_source_help(const adt_source_t *source)
{
    printf("Usage: adtdump %s %s -w FILE\n\n%s\n\nOptions:\n", source->command, source->usage,
           source->summary);
    print_options(source->options);
    puts("\nOptions of every command:");
    print_options(adt_common_options);
    print_entry("-h, --help", "Show this help.");
}

static void
print_help(void)
{
    puts("Usage: adtdump COMMAND [OPTION...] -w FILE\n\n"
         "Captures ADT (Automation/Drive Interface Transport) links for Wireshark.\n\n"
         "Commands:");
    for (const adt_source_t *const *source = adt_sources; *source != NULL; source++) {
        print_entry((*source)->command, (*source)->summary);
    }
    puts("\nOptions:");
    print_entry("-h, --help", "Show this help; after a command, show that command's options.");
    print_entry("--version", "Show the version.");
    puts("\nExit status: 0 done, 1 failed, 2 wrong usage.");
}

static const adt_source_t *
find_command(const char *name)
{
    for (const adt_source_t *const *source = adt_sources; *source != NULL; source++) {
        if (strcmp((*source)->command, name) == 0) {
            return *source;
        }
    }
    return NULL;
}

static bool
asks_for(char *const *arguments, const char *option)
{
    for (; *arguments != NULL && strcmp(*arguments, "--") != 0; arguments++) {
        if (strcmp(*arguments, option) == 0) {
            return true;
        }
    }
    return false;
}

/* `source` is the one that the first argument names, if any. */
static bool
dispatch(const adt_source_t *source, char *const *arguments, GError **error)
{
    if (source == NULL && adt_extcap_is_call(arguments)) {
        return adt_extcap_answer(arguments, error);
    }
    if (asks_for(arguments, "--help") || asks_for(arguments, "-h")) {
        if (source != NULL) {
            print_source_help(source);
        } else {
            print_help();
        }
        return true;
    }
    if (asks_for(arguments, "--version")) {
        puts("adtdump " ADT_VERSION);
        return true;
    }
    if (source != NULL) {
        g_autoptr(adt_options_t) options = adt_options_parse(source, arguments + 1, NULL, error);

        return options != NULL &&
               adt_session_run(source, options, NULL, adt_value(options, "quiet")->flag, error);
    }
    if (arguments[0] == NULL) {
        return adt_usage_error(error, "a command is needed");
    }
    return adt_usage_error(error, "there is no command '%s'", arguments[0]);
}

int
adt_command(int argc, char **argv)
{
    const adt_source_t *source = argc > 1 ? find_command(argv[1]) : NULL;
    g_autoptr(GError) error = NULL;

    if (dispatch(source, argv + MIN(argc, 1), &error)) {
        if (fflush(stdout) == 0 && !ferror(stdout)) {
            return EXIT_SUCCESS;
        }
        adt_fail(&error, "cannot write to standard output");
    }

    g_autofree char *message = adt_printable(error->message);
    if (error->domain != G_OPTION_ERROR) {
        fprintf(stderr, "adtdump: %s\n", message);
        return EXIT_FAILURE;
    }
    if (source == NULL && asks_for(argv + MIN(argc, 1), "--capture")) {
        fprintf(stderr, "adtdump: %s (in Wireshark, click the gear icon beside the interface)\n",
                message);
        return EXIT_USAGE;
    }
    fprintf(stderr, "adtdump: %s (see 'adtdump %s%s--help')\n", message,
            source != NULL ? source->command : "", source != NULL ? " " : "");
    return EXIT_USAGE;
}

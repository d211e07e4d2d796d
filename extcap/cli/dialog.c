/* Describes a source's options for Wireshark's capture dialog.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/cli.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    unsigned number;
    const char *preset;
} list_t;

/* The extcap grammar has no escapes, so braces in a text, such as a USB description, must go. */
static void
print_field(const char *key, const char *text)
{
    g_autofree char *safe = adt_printable(text);

    printf("{%s=%s}", key, g_strdelimit(g_strdelimit(safe, "{", '('), "}", ')'));
}

static void
print_value(const char *value, const char *label, void *context)
{
    const list_t *list = context;

    printf("value {arg=%u}", list->number);
    print_field("value", value);
    print_field("display", label != NULL ? label : value);
    printf("{default=%s}\n", strcmp(value, list->preset) == 0 ? "true" : "false");
}

static void
print_values(const adt_option_t *option, unsigned number)
{
    list_t list = {number, option->preset != NULL ? option->preset : ""};

    if (option->preset == NULL) {
        print_value("", option->type == ADT_OPTION_DEVICE ? "None" : "Default", &list);
    }
    option->list(print_value, &list);
}

/* Numbers go in text boxes, which may be left empty and take any locale's users alike. */
static const char *const types[] = {
    [ADT_OPTION_TEXT] = "{type=string}",
    [ADT_OPTION_FLAG] = "{type=boolflag}",
    [ADT_OPTION_NUMBER] = "{type=string}{validation=^[0-9]*$}",
    [ADT_OPTION_SECONDS] = "{type=string}{validation=^[0-9.eE]*$}",
    [ADT_OPTION_SIZE] = "{type=string}",
    [ADT_OPTION_INPUT] = "{type=fileselect}{mustexist=true}",
    [ADT_OPTION_CHOICE] = "{type=selector}",
    [ADT_OPTION_DEVICE] = "{type=selector}{reload=true}{placeholder=Reload}",
};

static void
print_option(const adt_option_t *option, unsigned number)
{
    printf("arg {number=%u}{call=--%s}", number, option->name);
    print_field("display", option->label != NULL ? option->label : option->name);
    print_field("tooltip", option->help);
    fputs(types[option->type], stdout);
    if (option->preset != NULL) {
        print_field("default", option->preset);
    }
    if ((option->flags & ADT_OPTION_REQUIRED) != 0 && option->type != ADT_OPTION_DEVICE) {
        print_field("placeholder", option->argument);
        printf("{required=true}");
    }
    putchar('\n');
    if (option->list != NULL) {
        print_values(option, number);
    }
    if (option->type == ADT_OPTION_DEVICE) {
        printf("arg {number=%u}{call=--%s" ADT_DIALOG_TYPED "}{display=or type it}{type=string}"
               "{placeholder=Used instead of the list}",
               number + 1, option->name);
        print_field("tooltip", option->help);
        putchar('\n');
    }
}

void
adt_dialog_print(const adt_option_t *options, const char *reloaded)
{
    unsigned number = 0; /* each option has two, the second for its text box */

    for (const adt_option_t *option = options; option->name != NULL; option++, number += 2) {
        if (reloaded == NULL && (option->flags & (ADT_OPTION_NO_DIALOG | ADT_OPTION_FILTER)) == 0) {
            print_option(option, number);
        } else if (option->list != NULL && g_strcmp0(option->name, reloaded) == 0) {
            print_values(option, number);
        }
    }
    for (const adt_option_t *option = adt_common_options; option->name != NULL; option++) {
        if (reloaded == NULL && option->label != NULL) {
            print_option(option, number++);
        }
    }
}

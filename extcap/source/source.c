/* What every source uses: errors, and the values of its options.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/source.h"

bool
adt_usage_error(GError **error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_propagate_error(
        error, g_error_new_valist(G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, format, arguments));
    va_end(arguments);
    return false;
}

bool
adt_fail(GError **error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_propagate_error(error, g_error_new_valist(G_IO_ERROR, G_IO_ERROR_FAILED, format, arguments));
    va_end(arguments);
    return false;
}

const adt_value_t *
adt_value(const adt_options_t *options, const char *name)
{
    for (size_t i = 0; i < options->count; i++) {
        if (g_str_equal(options->values[i].option->name, name)) {
            return &options->values[i];
        }
    }
    g_assert_not_reached(); /* a source asked for an option that is not in its table */
}

int64_t
adt_options_time(const adt_options_t *options, const char *name, int64_t absent)
{
    const adt_value_t *value = adt_value(options, name);

    return value->text != NULL ? (int64_t)value->number : absent;
}

void
adt_list_revisions(adt_offer_fn offer, void *context)
{
    for (adt_revision_id_t id = 0; id < ADT_REVISION_COUNT; id++) {
        offer(adt_revision(id)->name, adt_revision(id)->title, context);
    }
}

const adt_revision_t *
adt_options_revision(const adt_options_t *options)
{
    return adt_revision_find(adt_value(options, "revision")->text);
}

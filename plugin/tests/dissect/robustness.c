/* The real tshark on damaged test captures, with dissector bugs fatal. For a longer run with fresh
 * damage, repeat it with `-m thorough`, which takes its seeds from g_test's.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/mutation.h"
#include "kit/kit.h"
#include "wire/revision.h"

/* An exception, or a field of the wrong length, would show as one of these. */
#define TROUBLE                                                                                    \
    "(_ws.malformed || _ws.short || _ws.unreassembled || _ws.type_length) && (adt || iadt || "     \
    "iadt_disc)"

/* Damaged handshakes trip assertions in Wireshark 4.0's own TLS dissector. With no keys given, it
 * would hand nothing to the plugin. */
#define NO_TLS "--disable-protocol", "tls"

static void
test_revision(const void *data)
{
    const adt_revision_t *revision = data;
    const uint32_t seed = g_test_thorough() ? (uint32_t)g_test_rand_int() : revision->id;
    const char *path = mutate_scenarios(seed, g_test_thorough() ? 300 : 25);
    g_autofree char *option = g_strconcat("adt.revision:", revision->name, NULL);

    /* The first pass builds a tree with little in it, and the second builds all of it. */
    g_autofree char *trouble = kit_fields(path, TROUBLE, "frame.number _ws.col.Info",
                                          KIT_ARGS("-2", "-o", option, NO_TLS));
    g_autofree char *summary = kit_tshark(path, KIT_ARGS("-o", option, NO_TLS));

    g_assert_cmpstr(trouble, ==, "");
    g_assert_nonnull(g_strstr_len(summary, -1, "Damaged frame"));
    g_assert_null(g_strstr_len(summary, -1, "Dissector bug"));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (int id = 0; id < ADT_REVISION_COUNT; id++) {
        const adt_revision_t *revision = adt_revision((adt_revision_id_t)id);
        g_autofree char *path = g_strconcat("/robustness/", revision->name, NULL);

        g_test_add_data_func(path, revision, test_revision);
    }
    return g_test_run();
}

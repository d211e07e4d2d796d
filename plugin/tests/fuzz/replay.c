/* The fuzz targets as an ordinary test: each runs on its seeds, and on the files saved in
 * FINDINGS/NAME.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/scenario.h"
#include "fuzz/fuzz.h"

static void
run(const fuzz_target_t *target, const uint8_t *bytes, size_t length)
{
    g_autofree uint8_t *copy = fuzz_copy(bytes, length);

    target->run((fuzz_input_t){copy, length}, target->data);
}

static void
test_target(const void *data)
{
    const fuzz_target_t *target = data;
    g_autoptr(GPtrArray) seeds = fuzz_seeds(target);
    g_autofree char *folder = g_build_filename(FINDINGS, target->name, NULL);
    g_autoptr(GDir) findings = g_dir_open(folder, 0, NULL);

    run(target, NULL, 0);
    for (guint i = 0; i < seeds->len; i++) {
        const GByteArray *seed = seeds->pdata[i];

        g_test_message("seed %u", i);
        run(target, seed->data, seed->len);
    }
    for (const char *name; findings != NULL && (name = g_dir_read_name(findings)) != NULL;) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_autoptr(GString) finding = scenario_read(path);

        g_test_message("%s", path);
        run(target, (const uint8_t *)finding->str, finding->len);
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_autoptr(GArray) targets = fuzz_targets();

    for (guint i = 0; i < targets->len; i++) {
        const fuzz_target_t *target = &g_array_index(targets, fuzz_target_t, i);
        g_autofree char *path = g_strconcat("/fuzz/", target->name, NULL);

        g_test_add_data_func(path, target, test_target);
    }
    return g_test_run();
}

/* make-capture FOLDER...: writes each scenario's capture.pcap from its trace.txt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/scenario.h"

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (int i = 1; i < argc; i++) {
        g_autofree char *trace = g_build_filename(argv[i], "trace.txt", NULL);
        g_autofree char *target = g_build_filename(argv[i], "capture.pcap", NULL);
        g_autoptr(GString) capture = scenario_read(scenario_build(trace));
        g_autoptr(GError) error = NULL;

        g_file_set_contents(target, capture->str, (gssize)capture->len, &error);
        g_assert_no_error(error);
    }
    return 0;
}

/* adtdump: captures ADT links, as a command and as a Wireshark extcap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/cli.h"
#include "os/os.h"

int
main(int argc, char **argv)
{
    adt_os_occupy_standard_files();
    return adt_command(argc, argv);
}

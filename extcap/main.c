/* adtdump: captures ADT links, as a command and as a Wireshark extcap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "command.h"

int
main(int argc, char **argv)
{
    return adt_command(argc, argv);
}

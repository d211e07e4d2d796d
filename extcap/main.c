/* adtdump: captures ADT links, as a command and as a Wireshark extcap. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <unistd.h>

#include "cli/command.h"

/* If one of the three is closed, a port or the capture would get its number, and with that what is
 * meant for the user. Reading this stand-in gives nothing, and writing it fails. */
static void
occupy_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd) {
            return;
        }
    }
}

int
main(int argc, char **argv)
{
    occupy_standard_descriptors();
    return adt_command(argc, argv);
}

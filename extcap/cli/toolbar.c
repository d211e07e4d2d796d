/* The pipes to Wireshark's interface toolbar. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/toolbar.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <glib.h>

#include "wire/bytes.h"

typedef enum {
    CONTROL_RATE,
    CONTROL_COUNTERS,
    CONTROL_LOG,
} control_t;

typedef enum {
    COMMAND_SET = 1,
    COMMAND_ADD = 2,
} command_t;

enum {
    MESSAGE_HEADER_SIZE = 6, /* 'T', three bytes of length, the control, the command */
    GREETING_WAIT_US = 1500000,
};

struct adt_toolbar {
    int in;
    int out;
    int64_t greeting_due; /* by the monotonic clock */
};

void
adt_toolbar_print_controls(void)
{
    printf("control {number=%d}{type=string}{display=Rate}"
           "{tooltip=The rate at which the tap is listening}\n",
           CONTROL_RATE);
    printf("control {number=%d}{type=string}{display=Captured}"
           "{tooltip=What has been captured so far}\n",
           CONTROL_COUNTERS);
    printf("control {number=%d}{type=button}{role=logger}{display=Log}"
           "{tooltip=Changes of rate, lost ports and advice}\n",
           CONTROL_LOG);
}

/* A write of up to PIPE_BUF bytes goes whole or not at all, so messages are never torn. */
static void
send_message(const adt_toolbar_t *toolbar, control_t control, command_t command, const char *text)
{
    uint8_t message[PIPE_BUF];
    const size_t length = strnlen(text, sizeof message - MESSAGE_HEADER_SIZE);

    adt_put32(message, (uint32_t)length + 2);
    message[0] = 'T';
    message[4] = (uint8_t)control;
    message[5] = (uint8_t)command;
    memcpy(message + MESSAGE_HEADER_SIZE, text, length);
    while (write(toolbar->out, message, MESSAGE_HEADER_SIZE + length) < 0 && errno == EINTR) {
    }
}

adt_toolbar_t *
adt_toolbar_open(const char *in_path, const char *out_path)
{
    if (in_path == NULL || out_path == NULL) {
        return NULL;
    }

    /* Opened for both directions, a fifo does not wait for its other end. */
    const adt_toolbar_t pipes = {open(in_path, O_RDWR | O_NONBLOCK | O_CLOEXEC),
                                 open(out_path, O_RDWR | O_NONBLOCK | O_CLOEXEC),
                                 g_get_monotonic_time() + GREETING_WAIT_US};
    if (pipes.in < 0 || pipes.out < 0) {
        if (pipes.in >= 0 || pipes.out >= 0) {
            close(MAX(pipes.in, pipes.out));
        }
        return NULL;
    }

    adt_toolbar_t *toolbar = g_new(adt_toolbar_t, 1);
    *toolbar = pipes;
    send_message(toolbar, CONTROL_LOG, COMMAND_SET, "");
    return toolbar;
}

void
adt_toolbar_close(adt_toolbar_t *toolbar)
{
    /* Wireshark opens its end with a blocking call and then sends a greeting. To leave before that
     * would hang it. Nothing else that it sends matters here. */
    struct pollfd greeting = {.fd = toolbar->in, .events = POLLIN};

    for (int64_t left; (left = toolbar->greeting_due - g_get_monotonic_time()) > 0;) {
        if (poll(&greeting, 1, (int)(left / G_TIME_SPAN_MILLISECOND)) >= 0 || errno != EINTR) {
            break;
        }
    }
    close(toolbar->in);
    close(toolbar->out);
    g_free(toolbar);
}

void
adt_toolbar_show(adt_toolbar_t *toolbar, const char *rate, const char *counters)
{
    send_message(toolbar, CONTROL_RATE, COMMAND_SET, rate);
    send_message(toolbar, CONTROL_COUNTERS, COMMAND_SET, counters);
}

void
adt_toolbar_log(adt_toolbar_t *toolbar, const char *line)
{
    send_message(toolbar, CONTROL_LOG, COMMAND_ADD, line);
}

/* The pipes to Wireshark's interface toolbar.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/cli.h"

#include <glib/gstdio.h>

#include "os/os.h"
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

static void
send_message(const adt_toolbar_t *toolbar, control_t control, command_t command, const char *text)
{
    const size_t room = ADT_OS_MAX_MESSAGE - MESSAGE_HEADER_SIZE;
    uint8_t message[ADT_OS_MAX_MESSAGE + 1];
    const size_t whole = g_strlcpy((char *)message + MESSAGE_HEADER_SIZE, text, room + 1);
    const size_t length = MIN(whole, room);

    adt_put32(message, (uint32_t)length + 2);
    message[0] = 'T';
    message[4] = (uint8_t)control;
    message[5] = (uint8_t)command;
    adt_os_send_message(toolbar->out, message, MESSAGE_HEADER_SIZE + length);
}

adt_toolbar_t *
adt_toolbar_open(const char *in_path, const char *out_path)
{
    if (in_path == NULL || out_path == NULL) {
        return NULL;
    }
    const adt_toolbar_t pipes = {adt_os_open_fifo(in_path), adt_os_open_fifo(out_path),
                                 g_get_monotonic_time() + GREETING_WAIT_US};
    if (pipes.in < 0 || pipes.out < 0) {
        if (pipes.in >= 0 || pipes.out >= 0) {
            g_close(MAX(pipes.in, pipes.out), NULL);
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
    adt_os_await_input(toolbar->in, toolbar->greeting_due);
    g_close(toolbar->in, NULL);
    g_close(toolbar->out, NULL);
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

/* A one-shot timer on the default main context.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/timer.h"

#include "os/os.h"

enum {
    NS_PER_US = 1000
};

struct adt_timer {
    GSource source;
    adt_timer_fn expired;
    void *context;
};

/* What to add to the uptime for the time of day, in microseconds. */
static int64_t
clock_offset(void)
{
    static gsize known;
    static int64_t offset;

    if (g_once_init_enter(&known)) {
        offset = g_get_real_time() - adt_os_uptime() / NS_PER_US;
        g_once_init_leave(&known, 1);
    }
    return offset;
}

int64_t
adt_now(void)
{
    return (clock_offset() + adt_os_uptime() / NS_PER_US) * NS_PER_US;
}

static gboolean
dispatch(GSource *source, GSourceFunc callback G_GNUC_UNUSED, void *data G_GNUC_UNUSED)
{
    adt_timer_t *timer = (adt_timer_t *)source;

    adt_timer_set(timer, ADT_NEVER);
    timer->expired(timer->context);
    return G_SOURCE_CONTINUE;
}

adt_timer_t *
adt_timer_new(adt_timer_fn expired, void *context)
{
    static GSourceFuncs functions = {.dispatch = dispatch};
    adt_timer_t *timer = (adt_timer_t *)g_source_new(&functions, sizeof *timer);

    timer->expired = expired;
    timer->context = context;
    g_source_attach(&timer->source, NULL);
    return timer;
}

void
adt_timer_free(adt_timer_t *timer)
{
    g_source_destroy(&timer->source);
    g_source_unref(&timer->source);
}

void
adt_timer_set(adt_timer_t *timer, int64_t time)
{
    if (time == ADT_NEVER) {
        g_source_set_ready_time(&timer->source, -1);
        return;
    }
    /* GLib's clock stands still during a suspend. Each clock may have been rounded down. */
    const int64_t wait = (time - adt_now()) / NS_PER_US + 2;

    g_source_set_ready_time(&timer->source, g_get_monotonic_time() + MAX(wait, 0));
}

bool
adt_timer_is_set(adt_timer_t *timer)
{
    return g_source_get_ready_time(&timer->source) != -1;
}

/* The list of views.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/parts.h"

void
adt_views_register(int proto)
{
    adt_view_fields_register(proto);
    adt_response_times_register(proto);
    adt_flow_register(proto);
    adt_conversations_register(proto);
    adt_filters_register();
    adt_health_register();
    adt_objects_register(proto);
}

# SPDX-License-Identifier: GPL-2.0-or-later
target_sources(adt PRIVATE conversations.c fields.c filters.c flow.c health.c incidents.c
               objects.c response_times.c)

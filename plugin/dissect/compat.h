/* Wireshark's core headers, and all that differs between its releases 4.0, 4.2, 4.4 and 4.6.
 *
 * Include this before any other Wireshark header. No other file tests the version.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <ws_version.h>

#include <epan/packet.h>

#include <epan/conversation.h>
#include <epan/expert.h>
#include <epan/prefs.h>
#include <epan/tfs.h>
#include <epan/unit_strings.h>

#define ADT_WIRESHARK_SINCE(major, minor)                                                          \
    (WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR >= (major)*100 + (minor))

/* What the callback of a -z option returns: whether it has started, or else nothing. */
#if ADT_WIRESHARK_SINCE(4, 6)
typedef bool adt_started_t;
#define ADT_STARTED(started) (started)
#define ADT_START_CAN_FAIL   true
#else
typedef void adt_started_t;
#define ADT_STARTED(started)
#define ADT_START_CAN_FAIL false
#endif

/* What a Boolean preference is kept in, and what a heuristic or a packet test returns. */
#if ADT_WIRESHARK_SINCE(4, 4)
typedef bool adt_bool_t;
#else
typedef gboolean adt_bool_t;
#endif

/* The callbacks of a conversation filter, and their registration. */
#if ADT_WIRESHARK_SINCE(4, 2)
#define ADT_FILTER_PARAMETERS(pinfo)          packet_info *(pinfo), void *user_data _U_
#define ADT_FILTER_ARGUMENTS(pinfo)           (pinfo), NULL
#define adt_register_conversation_filter(...) register_conversation_filter(__VA_ARGS__, NULL)
#else
#define ADT_FILTER_PARAMETERS(pinfo)          packet_info *(pinfo)
#define ADT_FILTER_ARGUMENTS(pinfo)           (pinfo)
#define adt_register_conversation_filter(...) register_conversation_filter(__VA_ARGS__)
#endif

/* Tells apart conversations with the same addresses and ports, as on two VLANs. */
#if ADT_WIRESHARK_SINCE(4, 4)
#define ADT_STREAM_ID(pinfo) ((pinfo)->stream_id)
#else
#define ADT_STREAM_ID(pinfo) 0
#endif

/* The plugin uses the newer names. */
#if !ADT_WIRESHARK_SINCE(4, 2)
#define wmem_strbuf_new_sized(pool, size) wmem_strbuf_sized_new(pool, size, 0)
#define ADT_STRBUF_SIZE(buffer)           ((buffer)->alloc_len)
#else
#define ADT_STRBUF_SIZE(buffer) ((buffer)->alloc_size)
#endif

#if !ADT_WIRESHARK_SINCE(4, 4)
#define tvb_get_uint8  tvb_get_guint8
#define tvb_find_uint8 tvb_find_guint8
#endif

#if !ADT_WIRESHARK_SINCE(4, 6)
#define dissector_try_uint_with_data dissector_try_uint_new
#endif

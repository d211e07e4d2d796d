/* Wireshark's flow graph interface.
 *
 * libwireshark exports these functions, but does not install their header. Where it is missing,
 * this stands in. Only the first members of its structures are given, which all releases share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

#include <stdio.h>

#include <epan/tap.h>

#if __has_include(<epan/sequence_analysis.h>)
#include <epan/sequence_analysis.h>
#else

enum {
    MAX_NUM_NODES = 40
};

typedef struct {
    uint32_t frame_number;
    address src_addr;
    uint16_t port_src;
    address dst_addr;
    uint16_t port_dst;
    char *frame_label;
    char *time_str;
    char *comment;
    uint16_t conv_num;
    unsigned fg_color;
    unsigned bg_color;
    adt_bool_t has_color_filter;
    adt_bool_t display;
    unsigned src_node;
    unsigned dst_node;
    uint16_t line_style;
    void *later[4]; /* room for what later releases add, in an item of our own */
} seq_analysis_item_t;

typedef struct {
    const char *name;
    adt_bool_t any_addr;
    int nconv;
    GQueue *items;
    GHashTable *ht;
    address nodes[MAX_NUM_NODES];
} seq_analysis_info_t;

WS_DLL_PUBLIC void register_seq_analysis(const char *name, const char *title, int proto,
                                         const char *tap, unsigned tap_flags, tap_packet_cb take);
WS_DLL_PUBLIC seq_analysis_info_t *sequence_analysis_info_new(void);
WS_DLL_PUBLIC void sequence_analysis_info_free(seq_analysis_info_t *graph);
WS_DLL_PUBLIC void sequence_analysis_list_free(seq_analysis_info_t *graph);
WS_DLL_PUBLIC int sequence_analysis_get_nodes(seq_analysis_info_t *graph);
WS_DLL_PUBLIC void sequence_analysis_dump_to_file(FILE *file, seq_analysis_info_t *graph,
                                                  unsigned first_node);
WS_DLL_PUBLIC seq_analysis_item_t *
sequence_analysis_create_sai_with_addresses(packet_info *pinfo, seq_analysis_info_t *graph);
WS_DLL_PUBLIC void sequence_analysis_use_color_filter(packet_info *pinfo,
                                                      seq_analysis_item_t *arrow);

#endif

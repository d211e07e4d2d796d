/* The hidden fields behind the filters that the views and the profile make.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <inttypes.h>

#include <epan/to_str.h>

#include "dissect/fields.h"
#include "dissect/store.h"

static int hf_source;
static int hf_destination;
static int hf_either;
static int hf_request_iu;

static hf_register_info fields[] = {
    ADT_PLAIN(hf_source, "Source", "adt.src", FT_STRING,
              "The sender, as the Conversations and Endpoints tables name it"),
    ADT_PLAIN(hf_destination, "Destination", "adt.dst", FT_STRING, "The receiver, likewise"),
    ADT_PLAIN(hf_either, "Source or destination", "adt.addr", FT_STRING,
              "Both adt.src and adt.dst"),
    ADT_FIELD(hf_request_iu, "Exchange opened by", "adt.request_iu", FT_UINT8, BASE_HEX, NULL, 0,
              "The adt.iu of the request, on every frame of its exchange"),
};

void
adt_view_fields_register(int proto)
{
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
}

static address
name_end(wmem_allocator_t *pool, const address *host, uint32_t port, const char *role,
         uint32_t link)
{
    if (host->type != AT_IPv4 && host->type != AT_IPv6) {
        return adt_named_address(wmem_strdup_printf(pool, "%s (link %" PRIu32 ")", role, link));
    }
    return adt_named_address(
        wmem_strdup_printf(pool, host->type == AT_IPv6 ? "[%s]:%" PRIu32 : "%s:%" PRIu32,
                           address_to_str(pool, host), port));
}

adt_ends_t
adt_ends(const packet_info *pinfo, const adt_tap_t *tap)
{
    const adt_role_t sender = tap->facts.sender;
    const char *peer =
        sender == ADT_ROLE_UNKNOWN ? "Its peer" : adt_role_name(adt_role_peer(sender));

    return (adt_ends_t){
        name_end(pinfo->pool, &tap->source, tap->source_port, adt_role_name(sender), tap->link),
        name_end(pinfo->pool, &tap->destination, tap->destination_port, peer, tap->link)};
}

static void
add_name(proto_tree *tree, int field, tvbuff_t *tvb, const address *name)
{
    proto_item_set_hidden(adt_note_text(tree, field, tvb, name->data));
}

void
adt_views_add_fields(proto_tree *tree, tvbuff_t *tvb, const packet_info *pinfo,
                     const adt_tap_t *tap)
{
    if (!adt_is_any_wanted(tree, fields, G_N_ELEMENTS(fields))) {
        return;
    }
    if (proto_field_is_referenced(tree, hf_source) ||
        proto_field_is_referenced(tree, hf_destination) ||
        proto_field_is_referenced(tree, hf_either)) {
        const adt_ends_t ends = adt_ends(pinfo, tap);

        add_name(tree, hf_source, tvb, &ends.source);
        add_name(tree, hf_either, tvb, &ends.source);
        add_name(tree, hf_destination, tvb, &ends.destination);
        add_name(tree, hf_either, tvb, &ends.destination);
    }
    if (proto_field_is_referenced(tree, hf_request_iu)) {
        const adt_exchange_t exchange = adt_store_exchange(tap->facts.exchange);

        if (exchange.request_name != NULL) {
            proto_item_set_hidden(adt_note_number(tree, hf_request_iu, tvb, exchange.request_iu));
        }
    }
}

/* The hold-back: records wait here, sorted, until nothing can come that belongs before them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/order.h"

enum {
    ACK_WIRE_SIZE = ADT_MIN_FRAME + 2
};

static adt_item_t *
item_at(const GList *node)
{
    return node->data;
}

void
adt_order_add(adt_order_t *order, adt_item_t *item)
{
    GList *before = order->items.tail;

    item->serial = ++order->serial;
    item->rank = MAX(item->rank, order->floor);
    while (before != NULL && item_at(before)->rank > item->rank) {
        before = before->prev;
    }
    g_queue_insert_after_link(&order->items, before, &item->node);
    order->size += sizeof *item + item->length;
}

/* The item with that serial, among those before this one or else after it; NULL if it is not. */
static adt_item_t *
find(const adt_item_t *item, uint64_t serial, bool before)
{
    for (const GList *node = &item->node; (node = before ? node->prev : node->next) != NULL;) {
        if (item_at(node)->serial == serial) {
            return item_at(node);
        }
    }
    return NULL;
}

static void
move_before(adt_order_t *order, const adt_item_t *cause, adt_item_t *effect)
{
    /* The effect, at least as long as an ACK, began only when the cause had ended. */
    const GList *before = effect->node.prev;
    const int64_t rank = MAX(effect->rank - adt_line_time(effect->record.baud, ACK_WIRE_SIZE),
                             before != NULL ? item_at(before)->rank : order->floor);
    const GList *end = cause->node.next;

    for (GList *node = effect->node.next, *next; node != end; node = next) {
        adt_item_t *item = item_at(node);

        next = node->next;
        if (item->record.link == cause->record.link &&
            item->record.sender == cause->record.sender) {
            g_queue_unlink(&order->items, node);
            g_queue_insert_before_link(&order->items, &effect->node, node);
            item->rank = rank;
        }
    }
}

void
adt_order_add_frame(adt_order_t *order, adt_item_t *item, adt_matcher_t *matcher,
                    const adt_revision_t *revision)
{
    const adt_seen_t seen = {adt_summary(revision, adt_item_body(item)), item->record.sender,
                             MAX(item->rank, order->floor), order->serial + 1};
    adt_pair_t pair;

    adt_order_add(order, item);
    if (!adt_matcher_add(matcher, &seen, item->record.baud, &pair)) {
        return;
    }
    if (pair.frame.serial == item->serial) {
        adt_item_t *acknowledgement = find(item, pair.acknowledgement.serial, true);
        if (acknowledgement != NULL) {
            move_before(order, item, acknowledgement);
        }
        return;
    }

    /* The frame was read first, and may yet have been dated later. */
    const adt_item_t *frame = find(item, pair.frame.serial, false);
    if (frame != NULL) {
        move_before(order, frame, item);
        return;
    }
    adt_item_t *dependent = pair.dependent != 0 ? find(item, pair.dependent, true) : NULL;
    if (dependent != NULL) {
        move_before(order, item, dependent);
    }
}

int64_t
adt_order_next(const adt_order_t *order)
{
    return order->items.head != NULL ? item_at(order->items.head)->due : INT64_MAX;
}

adt_item_t *
adt_order_take(adt_order_t *order, int64_t now)
{
    if (order->items.head == NULL ||
        (adt_order_next(order) > now && order->size <= ADT_ORDER_SIZE)) {
        return NULL;
    }
    adt_item_t *item = item_at(g_queue_pop_head_link(&order->items));
    order->size -= sizeof *item + item->length;
    order->floor = item->rank;
    return item;
}

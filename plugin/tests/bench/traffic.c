/* Captures of LOG SENSE exchanges, over iADT or iSCSI.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "bench/traffic.h"

#include <string.h>

#include "dissect/net.h"
#include "wire/bytes.h"
#include "wire/iu.h"

enum {
    ISCSI_PORT = 3260,
    ISCSI_HEADER_SIZE = 48,
    ALLOCATION = 256,
    PACKET_GAP_NS = 100000,
};

static const uint8_t log_sense[16] = {0x4d, 0, 0x40 | 0x11, [7] = ALLOCATION >> 8};

/* DT Device Status: a mounted volume, the polling delay, and no encryption request. */
static const uint8_t page[] = {
    0x11, 0, 0,    26,                               /* the header */
    0,    0, 0x43, 4,  0x01, 0x17, 0, 0,             /* 0000h */
    0,    1, 0x43, 2,  0x01, 0xf4,                   /* 0001h */
    0,    2, 0x43, 8,  0,    0,    0, 0, 0, 0, 0, 0, /* 0002h */
};

typedef struct {
    net_connection_t tcp;
    uint32_t exchanges;
    uint8_t numbers[2]; /* the last frame number of each end */
} link_t;

typedef struct {
    int64_t time;
    uint32_t packets;
} writer_t;

static void
send_packet(writer_t *writer, link_t *link, int side, const uint8_t *bytes, size_t length)
{
    link->tcp.time = writer->time += PACKET_GAP_NS;
    writer->packets++;
    net_send(&link->tcp, side, bytes, length);
}

static void
send_frame(writer_t *writer, link_t *link, int side, const adt_header_t *header,
           const uint8_t *payload)
{
    uint8_t frame[ADT_MIN_FRAME + ADT_DATA_HEADER_SIZE + sizeof page];
    uint8_t wire[ADT_WIRE_SIZE(sizeof frame)];

    send_packet(writer, link, side, wire,
                adt_frame_to_wire(frame, adt_frame_build(header, payload, frame), wire));
}

/* An IU, and its ACK. */
static void
send_iu(writer_t *writer, link_t *link, int side, adt_iu_t iu, const uint8_t *payload, size_t size)
{
    adt_header_t header = {.protocol = iu >> 4,
                           .type = iu & 0x0f,
                           .exchange_id = link->exchanges % 8,
                           .payload_size = (uint16_t)size};

    if (iu != ADT_IU_LOGIN) {
        header.frame_number = link->numbers[side] = link->numbers[side] % 7 + 1;
    }
    send_frame(writer, link, side, &header, payload);
    header.protocol = header.type = header.payload_size = 0;
    send_frame(writer, link, !side, &header, NULL);
}

static void
log_in(writer_t *writer, link_t *link)
{
    /* ADT-3, AOE, an ACK offset of 3, payloads of 1024 bytes. */
    uint8_t login[] = {0, 0x60, 0, 0x83, 0x04, 0, 0, 0};

    send_iu(writer, link, NET_CLIENT, ADT_IU_LOGIN, login, sizeof login);
    login[0] = 0x80;
    send_iu(writer, link, NET_SERVER, ADT_IU_LOGIN, login, sizeof login);
    send_iu(writer, link, NET_CLIENT, ADT_IU_LOGIN, login, sizeof login);
}

static void
exchange_over_iadt(writer_t *writer, link_t *link)
{
    static const uint8_t good[ADT_RESPONSE_HEADER_SIZE];
    uint8_t command[ADT_COMMAND_SIZE] = {0};
    uint8_t data[ADT_DATA_HEADER_SIZE + sizeof page] = {0};

    memcpy(command + 4, log_sense, sizeof log_sense);
    adt_put32(command + 20, ALLOCATION);
    adt_put32(data + 4, sizeof page);
    memcpy(data + ADT_DATA_HEADER_SIZE, page, sizeof page);
    send_iu(writer, link, NET_CLIENT, ADT_IU_COMMAND, command, sizeof command);
    send_iu(writer, link, NET_SERVER, ADT_IU_DATA, data, sizeof data);
    send_iu(writer, link, NET_SERVER, ADT_IU_RESPONSE, good, sizeof good);
}

/* RFC 7143, 11.3, 11.7 and 11.4. */
static void
exchange_over_iscsi(writer_t *writer, link_t *link)
{
    const uint32_t number = link->exchanges;
    uint8_t command[ISCSI_HEADER_SIZE] = {0x01, 0xc1};
    uint8_t data[ISCSI_HEADER_SIZE + (sizeof page + 3) / 4 * 4] = {0x25, 0x80, [7] = sizeof page};
    uint8_t response[ISCSI_HEADER_SIZE] = {0x21, 0x82};

    adt_put32(command + 16, number);
    adt_put32(command + 20, ALLOCATION);
    adt_put32(command + 24, number);
    adt_put32(command + 28, number);
    memcpy(command + 32, log_sense, sizeof log_sense);
    adt_put32(data + 16, number);
    adt_put32(data + 20, UINT32_MAX);
    memcpy(data + ISCSI_HEADER_SIZE, page, sizeof page);
    adt_put32(response + 16, number);
    adt_put32(response + 24, number);
    adt_put32(response + 28, number + 1);
    adt_put32(response + 32, number + 1);
    adt_put32(response + 44, ALLOCATION - sizeof page);
    send_packet(writer, link, NET_CLIENT, command, sizeof command);
    send_packet(writer, link, NET_SERVER, data, sizeof data);
    send_packet(writer, link, NET_SERVER, response, sizeof response);
}

const char *
traffic_write(traffic_kind_t kind, uint32_t packets, uint32_t links)
{
    const bool iadt = kind == TRAFFIC_IADT;
    g_autofree char *name = g_strdup_printf("traffic-%d-%u-%u.pcap", kind, packets, links);
    kit_capture_t *capture = kit_capture_new(name, NET_LINK_TYPE);
    g_autofree link_t *all = g_new0(link_t, links);
    writer_t writer = {0};

    for (uint32_t i = 0; i < links; i++) {
        net_connection_t *tcp = &all[i].tcp;

        *tcp = (net_connection_t){
            .capture = capture,
            .time = writer.time,
            .ends = {{"198.51.100.1", 49152}, {.port = iadt ? ADT_TCP_PORT : ISCSI_PORT}},
        };
        g_snprintf(tcp->ends[NET_SERVER].address, sizeof tcp->ends[0].address, "192.0.2.%u", i + 1);
        net_connect(tcp);
        if (iadt) {
            log_in(&writer, &all[i]);
        }
    }
    writer.packets = 0;
    for (uint32_t turn = 0; writer.packets < packets; turn++) {
        link_t *link = &all[turn % links];

        link->exchanges++;
        (iadt ? exchange_over_iadt : exchange_over_iscsi)(&writer, link);
    }
    return kit_capture_close(capture);
}

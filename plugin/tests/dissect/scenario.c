/* Turns the trace of a scenario into its capture, without adtdump.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/scenario.h"

#include <string.h>

#include "dissect/net.h"
#include "wire/deframer.h"

#define DIRECTIVE "# transport: "

typedef struct builder builder_t;

typedef struct {
    builder_t *builder;
    adt_role_t sender;
    adt_deframer_t *deframer;
} wire_t;

typedef struct {
    const char *name;
    uint32_t link_type;
    void (*write)(builder_t *builder, adt_role_t sender, int64_t time, const GByteArray *bytes);
    const char *automation;
    const char *drive;
    const char *multicast;
    uint16_t port;
    adt_role_t listener;
} transport_t;

struct builder {
    const transport_t *transport;
    kit_capture_t *capture;
    wire_t wires[ADT_ROLE_DRIVE + 1];
    net_connection_t connection;
    bool connected;
};

static int
compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

const char *
scenario_file(const char *name, const char *file)
{
    g_autofree char *path = g_build_filename(SCENARIO_ROOT, name, file, NULL);
    return g_intern_string(path);
}

GPtrArray *
scenario_names(void)
{
    g_autoptr(GDir) root = g_dir_open(SCENARIO_ROOT, 0, NULL);
    GPtrArray *names = g_ptr_array_new();

    for (const char *name = g_dir_read_name(root); name != NULL; name = g_dir_read_name(root)) {
        if (g_file_test(scenario_file(name, NULL), G_FILE_TEST_IS_DIR)) {
            g_ptr_array_add(names, (gpointer)g_intern_string(name));
        }
    }
    g_ptr_array_sort(names, compare_names);
    return names;
}

GString *
scenario_read(const char *path)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *contents = NULL;
    gsize length = 0;

    g_file_get_contents(path, &contents, &length, &error);
    g_assert_no_error(error);
    return g_string_new_len(contents, (gssize)length);
}

static void
write_piece(const adt_piece_t *piece, void *context)
{
    const wire_t *wire = context;
    const adt_record_t record = {
        .kind = piece->is_frame ? ADT_RECORD_FRAME : ADT_RECORD_STRAY,
        .sender = wire->sender,
        .damage = piece->damage,
    };

    kit_capture_record(wire->builder->capture, piece->time, &record, piece->bytes, piece->length);
}

static void
write_serial(builder_t *builder, adt_role_t sender, int64_t time, const GByteArray *bytes)
{
    adt_deframer_feed(builder->wires[sender].deframer,
                      &(adt_chunk_t){.bytes = bytes->data, .length = bytes->len, .time = time});
}

static void
write_packet(builder_t *builder, adt_role_t sender G_GNUC_UNUSED, int64_t time,
             const GByteArray *bytes)
{
    kit_capture_packet(builder->capture, time, bytes->data, bytes->len);
}

static net_end_t
end_at(const char *address, uint16_t port)
{
    net_end_t end = {.port = port};

    g_strlcpy(end.address, address, sizeof end.address);
    return end;
}

static const char *
address_of(const transport_t *transport, adt_role_t role)
{
    return role == ADT_ROLE_DRIVE ? transport->drive : transport->automation;
}

static void
write_segment(builder_t *builder, adt_role_t sender, int64_t time, const GByteArray *bytes)
{
    const transport_t *transport = builder->transport;

    if (!builder->connected) {
        builder->connected = true;
        builder->connection = (net_connection_t){
            .capture = builder->capture,
            .time = time,
            .ends = {end_at(address_of(transport, adt_role_peer(transport->listener)), 49152),
                     end_at(address_of(transport, transport->listener), transport->port)},
            .next = {1000, 5000},
        };
        net_connect(&builder->connection);
    }
    builder->connection.time = time;
    net_send(&builder->connection, sender == transport->listener, bytes->data, bytes->len);
}

/* An announcement goes to the multicast address, and anything else to the other device. */
static void
write_datagram(builder_t *builder, adt_role_t sender, int64_t time, const GByteArray *bytes)
{
    const transport_t *transport = builder->transport;
    const bool announcement = bytes->len > 4 && bytes->data[4] == 0;
    const net_end_t from = end_at(address_of(transport, sender), transport->port);
    const net_end_t to =
        end_at(announcement ? transport->multicast : address_of(transport, adt_role_peer(sender)),
               transport->port);

    net_datagram(builder->capture, time, &from, &to, bytes);
}

#define IPV4 "192.0.2.1", "192.0.2.2", "224.0.23.63"
#define IPV6 "2001:db8::1", "2001:db8::2", "ff02::6f"

static const transport_t transports[] = {
    {.name = "serial", .link_type = ADT_RECORD_LINK_TYPE, .write = write_serial},
    {.name = "packets", .link_type = ADT_RECORD_LINK_TYPE, .write = write_packet},
    {"tcp", NET_LINK_TYPE, write_segment, IPV4, ADT_TCP_PORT, ADT_ROLE_DRIVE},
    {"tcp6-from-drive", NET_LINK_TYPE, write_segment, IPV6, ADT_TCP_PORT, ADT_ROLE_AUTOMATION},
    {"tls", NET_LINK_TYPE, write_segment, IPV4, ADT_TLS_PORT, ADT_ROLE_DRIVE},
    {"udp", NET_LINK_TYPE, write_datagram, IPV4, ADT_DISCOVERY_PORT, ADT_ROLE_UNKNOWN},
    {"udp6", NET_LINK_TYPE, write_datagram, IPV6, ADT_DISCOVERY_PORT, ADT_ROLE_UNKNOWN},
};

static const transport_t *
find_transport(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(transports); i++) {
        if (strcmp(transports[i].name, name) == 0) {
            return &transports[i];
        }
    }
    g_error("no transport is called %s", name);
}

static void
take_line(builder_t *builder, char *line)
{
    if (g_str_has_prefix(line, DIRECTIVE)) {
        builder->transport = find_transport(line + strlen(DIRECTIVE));
    }
    line[strcspn(line, "#")] = '\0';
    if (*g_strstrip(line) == '\0') {
        return;
    }
    char *rest = NULL;
    const int64_t microseconds = (int64_t)(g_ascii_strtod(line, &rest) * 2e6 + 1) / 2;
    const char *const letters = "?AD";
    const char *letter = strchr(letters, *g_strchug(rest));

    g_assert_true(letter != NULL && *letter != '\0');
    g_autoptr(GByteArray) bytes = kit_hex(rest + 1);

    if (builder->capture == NULL) {
        builder->capture = kit_capture_new("scenario.pcap", builder->transport->link_type);
    }
    builder->transport->write(builder, (adt_role_t)(letter - letters), microseconds * 1000, bytes);
}

const char *
scenario_build(const char *trace_path)
{
    g_autoptr(GString) trace = scenario_read(trace_path);
    g_auto(GStrv) lines = g_strsplit(trace->str, "\n", -1);
    builder_t builder = {.transport = &transports[0]};

    for (size_t role = 0; role < G_N_ELEMENTS(builder.wires); role++) {
        wire_t *wire = &builder.wires[role];
        *wire = (wire_t){&builder, (adt_role_t)role, adt_deframer_new(write_piece, wire)};
    }
    for (char **line = lines; *line != NULL; line++) {
        take_line(&builder, *line);
    }
    for (size_t role = 0; role < G_N_ELEMENTS(builder.wires); role++) {
        adt_deframer_flush(builder.wires[role].deframer);
        adt_deframer_free(builder.wires[role].deframer);
    }
    g_assert_nonnull(builder.capture);
    return kit_capture_close(builder.capture);
}

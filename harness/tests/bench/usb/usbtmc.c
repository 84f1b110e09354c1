/* The USB port of a Rigol DP832, in front of the rehearsal's SCPI supply. It stalls at any malformed header. */

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "device.h"

enum { MESSAGE_OUT = 1, MESSAGE_IN = 2, END_OF_MESSAGE = 1 };
/* A long reply comes in pieces, each a transfer of its own. */
#define PIECE 32

typedef struct {
    guint8 kind, tag, inverse_tag, reserved;
    guint32 size;
    guint8 attributes, rest[3];
} Header;

static int supply = -1;
static gboolean was_asked;
/* The request that has yet to be answered. Its tag is zero if there is none. */
static Header request;
static guint8 unsent[512];
static int unsent_length;

static int take_message(const guint8 *data, int length) {
    const Header *header = (const void *)data;
    if (length < (int)sizeof *header || length % 4) return -EPIPE;
    if (!header->tag || (header->tag ^ header->inverse_tag) != 0xFF) return -EPIPE;
    if (supply < 0) supply = connect_to_loopback(supply_port);
    if (header->kind == MESSAGE_IN && was_asked) {
        request = *header;
        return length;
    }
    if (header->kind != MESSAGE_OUT || header->attributes != END_OF_MESSAGE) return -EPIPE;
    if (header->size > length - sizeof *header) return -EPIPE;
    /* A new command drops a reply that was never fetched. */
    while (recv(supply, unsent, sizeof unsent, MSG_DONTWAIT) > 0) continue;
    unsent_length = request.tag = 0;
    was_asked = memchr(header + 1, '?', header->size) != NULL;
    return send(supply, header + 1, header->size, 0) < 0 ? -EPIPE : length;
}

static int give_reply(guint8 *data, int length, int *filled) {
    if (!unsent_length && request.tag) {
        size_t room = MIN(request.size, sizeof unsent - sizeof request);
        ssize_t size = recv(supply, unsent + sizeof request, room, MSG_DONTWAIT);
        if (size <= 0) return -EAGAIN;
        Header reply = {MESSAGE_IN, request.tag, request.inverse_tag, 0, size, END_OF_MESSAGE, {0}};
        memcpy(unsent, &reply, sizeof reply);
        unsent_length = sizeof request + size;
        was_asked = request.tag = 0;
    }
    int piece = MIN(MIN(unsent_length, PIECE), length);
    memcpy(data, unsent, piece);
    memmove(unsent, unsent + piece, unsent_length -= piece);
    return piece ? piece : -EAGAIN;
}

Device usbtmc = {
    .name = "usbtmc", .port = 3, .vendor = 0x1AB1, .product = 0x0E11,
    .class = USB_CLASS_APP_SPEC, .subclass = 0x03, .protocol = 0x01, .bulk_in = 0x82, .bulk_out = 0x03,
    .has_kernel_driver = TRUE, .read = give_reply, .write = take_message};

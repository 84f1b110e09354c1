/* An eight-channel FX2 clone: blank until it is given firmware, and then a stream of the rehearsal's samples. */

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "device.h"

enum { LOAD = 0xA0, VERSION = 0xB0, START = 0xB1, REVISION = 0xB2 };
/* Writing 1 here halts the processor, and 0 starts it. */
#define CPU_CONTROL 0xE600
#define CLOCK_IS_48_MHZ 0x40

/* The rehearsal's channel on each of D0 to D7, as the kit bench is wired. */
static const int leads[8] = {0, 1, 4, 6, 7, 8, 9, 13};

static gboolean is_halted, runs_firmware;
static int loaded, samples = -1;
/* Whether half a sample has been read. */
static int odd_byte;

static int load(const struct usb_ctrlrequest *setup, const guint8 *data) {
    if (setup->wValue != CPU_CONTROL) {
        if (!is_halted) return -EPIPE;
        loaded += setup->wLength;
    } else if ((is_halted = data[0])) {
        loaded = 0;
    } else if (loaded > 0) {
        tell("fx2 was given %d bytes", loaded);
        runs_firmware = TRUE;
        fx2.maker_string = "sigrok";
        fx2.product_string = "fx2lafw";
        renumerate(&fx2);
    }
    return setup->wLength;
}

static void stop(void) {
    if (samples >= 0) close(samples);
    samples = -1;
    odd_byte = 0;
}

static int start(const guint8 *order) {
    int clock = order[0] & CLOCK_IS_48_MHZ ? 48000000 : 30000000, divisor = (order[1] << 8 | order[2]) + 1;
    char replies[sizeof "ok\nok\n" - 1];
    stop();
    samples = connect_to_loopback(analyzer_port);
    dprintf(samples, "samplerate %d\nsampleunit 0\nget\n", clock / divisor);
    return recv(samples, replies, sizeof replies, MSG_WAITALL) == sizeof replies ? 3 : -EPIPE;
}

static int control(const struct usb_ctrlrequest *setup, guint8 *data) {
    if ((setup->bRequestType & USB_TYPE_MASK) != USB_TYPE_VENDOR) return -EPIPE;
    /* The silicon itself answers this one. */
    if (setup->bRequest == LOAD) return load(setup, data);
    if (!runs_firmware) return -EPIPE;
    switch (setup->bRequest) {
    case VERSION: memcpy(data, (guint8[]){1, 4}, 2); return 2;
    case REVISION: data[0] = 1; return 1;
    case START: return start(data);
    default: return -EPIPE;
    }
}

static guint8 rewired(guint16 lines) {
    guint8 inputs = 0;
    for (int input = 0; input < 8; input++) inputs |= (lines >> leads[input] & 1) << input;
    return inputs;
}

static int read_samples(guint8 *data, int length, int *filled) {
    static guint16 wide[16384];
    while (*filled < length) {
        size_t room = MIN((size_t)(length - *filled) * 2, sizeof wide) - odd_byte;
        ssize_t got = recv(samples, (char *)wide + odd_byte, room, MSG_DONTWAIT);
        if (got <= 0) return -EAGAIN;
        int whole = (got + odd_byte) / 2;
        for (int index = 0; index < whole; index++, ++*filled)
            data[*filled] = index > 0 && wide[index] == wide[index - 1] ? data[*filled - 1] : rewired(wide[index]);
        odd_byte = (got + odd_byte) % 2;
        if (odd_byte) wide[0] = wide[whole];
    }
    return length;
}

Device fx2 = {
    .name = "fx2", .port = 1, .vendor = 0x0925, .product = 0x3881, .class = USB_CLASS_VENDOR_SPEC, .bulk_in = 0x82,
    .control = control, .read = read_samples, .released = stop, .pulled = stop};

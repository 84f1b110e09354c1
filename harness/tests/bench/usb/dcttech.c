/* A dcttech USBRelay8, whose coils are those of the rehearsal's LCUS board. */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "device.h"

enum { GET_REPORT = 0x01, SET_REPORT = 0x09 };
enum { OPEN_ALL = 0xFC, OPEN_ONE = 0xFD, CLOSE_ONE = 0xFF };
#define FEATURE_REPORT 0x0300
#define REPORT_SIZE 8

/* The rehearsal's relay for each of relays 1 to 8, as the kit bench is wired. 15 and 16 lead nowhere. */
static const guint8 coils[8] = {1, 2, 3, 4, 8, 15, 16, 9};

static guint8 closed;

static void move_to(guint8 wanted) {
    for (int relay = 0; relay < 8; relay++) {
        guint8 state = wanted >> relay & 1, frame[] = {0xA0, coils[relay], state, 0xA0 + coils[relay] + state};
        if (state != (closed >> relay & 1) && write(relay_terminal, frame, sizeof frame) < 0)
            tell("the coils are gone");
    }
    closed = wanted;
}

static int control(const struct usb_ctrlrequest *setup, guint8 *report) {
    gboolean is_report = (setup->bRequestType & USB_TYPE_MASK) == USB_TYPE_CLASS && setup->wValue == FEATURE_REPORT;
    if (!is_report || setup->wLength != REPORT_SIZE) return -EPIPE;
    if (setup->bRequest == GET_REPORT) {
        memcpy(report, (guint8[]){'S', 'T', 'A', 'N', 'D', 0, 0, closed}, REPORT_SIZE);
        return REPORT_SIZE;
    }
    if (setup->bRequest != SET_REPORT) return -EPIPE;
    guint8 bit = report[1] >= 1 && report[1] <= 8 ? 1 << (report[1] - 1) : 0;
    if (report[0] == CLOSE_ONE) move_to(closed | bit);
    if (report[0] == OPEN_ONE) move_to(closed & ~bit);
    if (report[0] == OPEN_ALL) move_to(0);
    return REPORT_SIZE;
}

/* The worse case: with its own supply, a board that is pulled out may hold its relays. So it has no `pulled`. */
Device dcttech = {
    .name = "dcttech", .port = 2, .vendor = 0x16C0, .product = 0x05DF, .class = USB_CLASS_HID,
    .maker_string = "www.dcttech.com", .product_string = "USBRelay8", .has_kernel_driver = TRUE, .control = control};

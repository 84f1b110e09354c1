/* A USB device as the host sees it. Each is a front for one of `keyrig rehearse`'s stand-ins. */
#pragma once

#include <glib-object.h>
#include <linux/usb/ch9.h>

typedef struct Device Device;

/* A transfer returns its length, or a negative errno. -EAGAIN leaves a bulk transfer waiting. */
struct Device {
    /* What the tests call it. */
    const char *name;
    int port;
    guint16 vendor, product;
    const char *maker_string, *product_string;
    /* Its one interface, and that interface's bulk endpoints, if any. */
    guint8 class, subclass, protocol, bulk_in, bulk_out;
    /* Whether a driver in the kernel holds it until it is detached. */
    gboolean has_kernel_driver;

    int (*control)(const struct usb_ctrlrequest *setup, guint8 *data);
    /* `filled` is kept from one call to the next for the same transfer. */
    int (*read)(guint8 *data, int length, int *filled);
    int (*write)(const guint8 *data, int length);
    /* The host has closed it, or its cable has been pulled. Either may be NULL. */
    void (*released)(void);
    void (*pulled)(void);

    /* Zero while it is off the bus. */
    int address;
    /* How many of its next transfers end in a protocol error. */
    int fumbles;
};

extern Device fx2, dcttech, usbtmc;

/* Where their stand-ins are: two loopback ports, and a pseudo-terminal. */
extern int analyzer_port, supply_port, relay_terminal;

/* Answers usbfs calls for one appearance of a device on the bus. */
GObject *usbfs_handler(Device *device);

/* Takes a device off the bus, and brings it back at a new address. */
void renumerate(Device *device);

/* Writes a line for the tests to read. */
void tell(const char *format, ...) G_GNUC_PRINTF(1, 2);

int connect_to_loopback(int port);

/* Held while any device is worked on: umockdev calls handlers on a thread of its own. */
extern GMutex bus_lock;

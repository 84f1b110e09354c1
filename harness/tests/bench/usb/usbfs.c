/* What Linux's usbfs does between libusb and a device: claiming it, and queueing its transfers (URBs). */

#include <errno.h>
#include <linux/usbdevice_fs.h>
#include <sys/ioctl.h>
#include <umockdev.h>

#include "device.h"

/* The node is a plain file, so libusb's poll never blocks. An idle reap waits this long in its place. */
#define IDLE_MS 4
#define ENGLISH 0x0409

/* One appearance of a device on the bus. */
typedef struct {
    Device *device;
    int address;
    gboolean kernel_has_it;
    /* The opening that holds its interface. */
    gpointer claimed_by;
} Node;

/* One open file on a node. */
typedef struct {
    Node *node;
    UMockdevIoctlClient *client;
    GQueue waiting, finished;
    gboolean was_idle;
} Opening;

typedef struct {
    UMockdevIoctlData *header, *buffer;
    struct usbdevfs_urb *urb;
} Transfer;

static gboolean is_gone(const Node *node) { return node->device->address != node->address; }

/* NULL if the caller has died in the middle of its call. */
static UMockdevIoctlData *argument(const Opening *opening, size_t size) {
    return umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(opening->client), 0, size, NULL);
}

static int string_descriptor(const Device *device, int index, guint8 *data, int room) {
    const char *text = index == 1 ? device->maker_string : index == 2 ? device->product_string : NULL;
    guint8 whole[128] = {4, USB_DT_STRING, ENGLISH & 0xFF, ENGLISH >> 8};
    if (index != 0 && !text) return -EPIPE;
    for (int at = 0; text && text[at]; at++) {
        whole[2 + 2 * at] = text[at];
        whole[3 + 2 * at] = 0;
        whole[0] = 4 + 2 * at;
    }
    memcpy(data, whole, MIN(room, whole[0]));
    return MIN(room, whole[0]);
}

static int carry_out(Opening *opening, Transfer *transfer) {
    Device *device = opening->node->device;
    struct usbdevfs_urb *urb = transfer->urb;
    guint8 *data = transfer->buffer->data;
    if (is_gone(opening->node)) return -ESHUTDOWN;
    if (device->fumbles > 0) {
        device->fumbles--;
        tell("%s fumbled", device->name);
        return -EPROTO;
    }
    if (urb->type == USBDEVFS_URB_TYPE_CONTROL) {
        const struct usb_ctrlrequest *setup = (void *)data;
        data += sizeof *setup;
        gboolean wants_descriptor = setup->bRequestType == USB_DIR_IN && setup->bRequest == USB_REQ_GET_DESCRIPTOR;
        if (wants_descriptor && setup->wValue >> 8 == USB_DT_STRING)
            return string_descriptor(device, setup->wValue & 0xFF, data, setup->wLength);
        return device->control ? device->control(setup, data) : -EPIPE;
    }
    if (urb->endpoint == device->bulk_in) return device->read(data, urb->buffer_length, &urb->actual_length);
    return urb->endpoint == device->bulk_out ? device->write(data, urb->buffer_length) : -EPIPE;
}

/* An endpoint's transfers finish in the order in which they were submitted. */
static void advance(Opening *opening) {
    int busy_endpoint = -1;
    for (GList *link = opening->waiting.head, *next; link; link = next) {
        Transfer *transfer = link->data;
        next = link->next;
        if (transfer->urb->endpoint == busy_endpoint) continue;
        int result = carry_out(opening, transfer);
        if (result == -EAGAIN) {
            busy_endpoint = transfer->urb->endpoint;
            continue;
        }
        transfer->urb->status = MIN(result, 0);
        transfer->urb->actual_length = MAX(result, 0);
        g_queue_delete_link(&opening->waiting, link);
        g_queue_push_tail(&opening->finished, transfer);
    }
}

static int submit(Opening *opening) {
    UMockdevIoctlData *header = argument(opening, sizeof(struct usbdevfs_urb));
    if (!header) return -EFAULT;
    struct usbdevfs_urb *urb = (void *)header->data;
    if (urb->type != USBDEVFS_URB_TYPE_CONTROL && opening->node->claimed_by != opening) {
        g_object_unref(header);
        return -EBUSY;
    }
    size_t place = offsetof(struct usbdevfs_urb, buffer);
    UMockdevIoctlData *buffer = umockdev_ioctl_data_resolve(header, place, urb->buffer_length, NULL);
    if (!buffer) return -EFAULT;
    Transfer *transfer = g_new(Transfer, 1);
    *transfer = (Transfer){header, buffer, urb};
    urb->actual_length = 0;
    g_queue_push_tail(&opening->waiting, transfer);
    advance(opening);
    return 0;
}

static int discard(Opening *opening) {
    gulong address = *(gulong *)umockdev_ioctl_client_get_arg(opening->client)->data;
    for (GList *link = opening->waiting.head; link; link = link->next) {
        Transfer *transfer = link->data;
        if (transfer->header->client_addr != address) continue;
        transfer->urb->status = -ENOENT;
        g_queue_delete_link(&opening->waiting, link);
        g_queue_push_tail(&opening->finished, transfer);
        return 0;
    }
    return -EINVAL;
}

static int reap(Opening *opening) {
    advance(opening);
    g_autofree Transfer *transfer = g_queue_pop_head(&opening->finished);
    if (!transfer) return is_gone(opening->node) ? -ENODEV : -EAGAIN;
    UMockdevIoctlData *pointer = argument(opening, sizeof(void *));
    if (!pointer) return -EFAULT;
    umockdev_ioctl_data_set_ptr(pointer, 0, transfer->header);
    g_object_unref(pointer);
    g_object_unref(transfer->header);
    g_object_unref(transfer->buffer);
    return 0;
}

static int claim(Opening *opening) {
    Node *node = opening->node;
    if (node->kernel_has_it || (node->claimed_by && node->claimed_by != opening)) return -EBUSY;
    node->claimed_by = opening;
    return 0;
}

static void release(Opening *opening) {
    Node *node = opening->node;
    if (node->claimed_by != opening) return;
    node->claimed_by = NULL;
    if (node->device->released) node->device->released();
}

/* Answers a call that fills in its argument. */
static int give(Opening *opening, const void *answer, size_t size) {
    UMockdevIoctlData *data = argument(opening, size);
    if (!data) return -EFAULT;
    memcpy(data->data, answer, size);
    g_object_unref(data);
    return 0;
}

static int answer(Opening *opening, gulong request) {
    Node *node = opening->node;
    const guint32 capabilities = USBDEVFS_CAP_NO_PACKET_SIZE_LIM | USBDEVFS_CAP_REAP_AFTER_DISCONNECT;
    const struct usbdevfs_getdriver driver = {0, "kernel"};
    if (request == USBDEVFS_REAPURBNDELAY) return reap(opening);
    if (is_gone(node)) return -ENODEV;
    switch (request) {
    case USBDEVFS_SUBMITURB: return submit(opening);
    case USBDEVFS_DISCARDURB: return discard(opening);
    case USBDEVFS_GET_CAPABILITIES: return give(opening, &capabilities, sizeof capabilities);
    case USBDEVFS_GETDRIVER: return node->kernel_has_it ? give(opening, &driver, sizeof driver) : -ENODATA;
    case USBDEVFS_DISCONNECT_CLAIM: node->kernel_has_it = FALSE; return claim(opening);
    case USBDEVFS_CLAIMINTERFACE: return claim(opening);
    case USBDEVFS_RELEASEINTERFACE: release(opening); return 0;
    /* libusb makes this call to give the device back to the kernel's driver. */
    case USBDEVFS_IOCTL: node->kernel_has_it = node->device->has_kernel_driver; return 1;
    case USBDEVFS_SETCONFIGURATION:
    case USBDEVFS_CLEAR_HALT: return 0;
    default: return -ENOTTY;
    }
}

static void complete(Opening *opening, int result) {
    opening->was_idle = result == -EAGAIN;
    umockdev_ioctl_client_complete(opening->client, MAX(result, -1), MAX(-result, 0));
}

static gboolean reap_later(gpointer opening) {
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&bus_lock);
    complete(opening, reap(opening));
    return G_SOURCE_REMOVE;
}

static gboolean handle(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, gpointer node) {
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&bus_lock);
    Opening *opening = g_object_get_data(G_OBJECT(client), "opening"), *holder = ((Node *)node)->claimed_by;
    /* Closing a file gives up its claim. */
    if (holder && !umockdev_ioctl_client_get_connected(holder->client)) release(holder);
    if (!opening) {
        opening = g_new(Opening, 1);
        *opening = (Opening){.node = node, .client = g_object_ref(client)};
        g_object_set_data(G_OBJECT(client), "opening", opening);
    }
    int result = answer(opening, umockdev_ioctl_client_get_request(client));
    if (result == -EAGAIN && opening->was_idle) {
        g_autoptr(GSource) timer = g_timeout_source_new(IDLE_MS);
        g_source_set_callback(timer, reap_later, opening, NULL);
        g_source_attach(timer, g_main_context_get_thread_default());
    } else {
        complete(opening, result);
    }
    return TRUE;
}

GObject *usbfs_handler(Device *device) {
    Node *node = g_new(Node, 1);
    *node = (Node){device, device->address, device->has_kernel_driver, NULL};
    UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
    g_signal_connect(handler, "handle-ioctl", G_CALLBACK(handle), node);
    return G_OBJECT(handler);
}

/* A USB bus under umockdev, with the kit bench's instruments on it.
 *
 *   bus NUMBER ANALYZER_PORT RELAY_TERMINAL SUPPLY
 *
 * SUPPLY is a pseudo-terminal, which appears as /dev/ttyACM0, or a loopback port, which appears as a USBTMC
 * instrument. It prints `root FOLDER` for UMOCKDEV_DIR, and then obeys lines until its input ends:
 * `pull DEVICE`, `forbid DEVICE` and `fumble DEVICE COUNT`. */

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <umockdev.h>
#include <unistd.h>

#include "device.h"

#define USB_MAJOR 189
/* An FX2 is gone for some hundreds of milliseconds. */
#define LEAVES_AFTER_MS 50
#define RETURNS_AFTER_MS 500

GMutex bus_lock;
int analyzer_port, supply_port, relay_terminal;

static UMockdevTestbed *testbed;
static int bus, last_address;
static Device hub = {.name = "hub", .vendor = 0x1d6b, .product = 0x0002, .class = USB_CLASS_HUB};
static Device *const devices[] = {&fx2, &dcttech, &usbtmc};

void tell(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    dprintf(STDOUT_FILENO, "%s\n", line);
}

int connect_to_loopback(int port) {
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    int connection = socket(AF_INET, SOCK_STREAM, 0), yes = 1;
    if (connect(connection, (struct sockaddr *)&address, sizeof address) != 0)
        g_error("no stand-in on port %d: %s", port, g_strerror(errno));
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    return connection;
}

static char *sys_path(const Device *device) {
    if (device == &hub) return g_strdup_printf("/sys/devices/usb%d", bus);
    return g_strdup_printf("/sys/devices/usb%d/%d-%d", bus, bus, device->port);
}

static char *node_path(const Device *device) {
    return g_strdup_printf("/dev/bus/usb/%03d/%03d", bus, device->address);
}

static char *in_testbed(const char *path) {
    g_autofree char *root = umockdev_testbed_get_root_dir(testbed);
    return g_strconcat(root, path, NULL);
}

static void add_hex(GString *text, const void *bytes, size_t length) {
    for (size_t index = 0; index < length; index++) g_string_append_printf(text, "%02X", ((guint8 *)bytes)[index]);
}

static void add_descriptors(GString *text, const Device *device) {
    const guint8 addresses[] = {device->bulk_in, device->bulk_out};
    const int endpoints = !!device->bulk_in + !!device->bulk_out;
    struct usb_device_descriptor whole = {
        .bLength = USB_DT_DEVICE_SIZE, .bDescriptorType = USB_DT_DEVICE, .bcdUSB = 0x0200, .bMaxPacketSize0 = 64,
        .idVendor = device->vendor, .idProduct = device->product, .bNumConfigurations = 1,
        .iManufacturer = device->maker_string ? 1 : 0, .iProduct = device->product_string ? 2 : 0};
    struct usb_config_descriptor configuration = {
        .bLength = USB_DT_CONFIG_SIZE, .bDescriptorType = USB_DT_CONFIG, .bNumInterfaces = 1, .bConfigurationValue = 1,
        .wTotalLength = USB_DT_CONFIG_SIZE + USB_DT_INTERFACE_SIZE + endpoints * USB_DT_ENDPOINT_SIZE,
        .bmAttributes = USB_CONFIG_ATT_ONE};
    struct usb_interface_descriptor interface = {
        .bLength = USB_DT_INTERFACE_SIZE, .bDescriptorType = USB_DT_INTERFACE, .bNumEndpoints = endpoints,
        .bInterfaceClass = device->class, .bInterfaceSubClass = device->subclass,
        .bInterfaceProtocol = device->protocol};
    add_hex(text, &whole, USB_DT_DEVICE_SIZE);
    add_hex(text, &configuration, USB_DT_CONFIG_SIZE);
    add_hex(text, &interface, USB_DT_INTERFACE_SIZE);
    for (int index = 0; index < endpoints; index++) {
        struct usb_endpoint_descriptor endpoint = {
            .bLength = USB_DT_ENDPOINT_SIZE, .bDescriptorType = USB_DT_ENDPOINT, .bEndpointAddress = addresses[index],
            .bmAttributes = USB_ENDPOINT_XFER_BULK, .wMaxPacketSize = 512};
        add_hex(text, &endpoint, USB_DT_ENDPOINT_SIZE);
    }
}

static void attach(const char *node, GObject *handler) {
    g_autoptr(GError) error = NULL;
    if (!umockdev_testbed_attach_ioctl(testbed, node, UMOCKDEV_IOCTL_BASE(handler), &error))
        g_error("%s", error->message);
}

static void plug_in(Device *device) {
    device->address = ++last_address;
    g_autofree char *sys = sys_path(device), *node = node_path(device);
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GError) error = NULL;
    g_string_append_printf(text, "P: %s\nN: %s\n", sys + strlen("/sys"), node + strlen("/dev/"));
    g_string_append_printf(text, "E: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\nE: DEVNAME=%s\n", node);
    g_string_append_printf(text, "A: dev=%d:%d\n", USB_MAJOR, (bus - 1) * 128 + device->address - 1);
    g_string_append_printf(text, "A: busnum=%d\\n\nA: devnum=%d\\n\n", bus, device->address);
    g_string_append(text, "A: speed=480\\n\nA: bConfigurationValue=1\\n\nH: descriptors=");
    add_descriptors(text, device);
    g_string_append_c(text, '\n');
    attach(node, usbfs_handler(device));
    if (!umockdev_testbed_add_from_string(testbed, text->str, &error)) g_error("%s", error->message);
}

static void pull_out(Device *device) {
    g_autofree char *sys = sys_path(device);
    umockdev_testbed_uevent(testbed, sys, "remove");
    umockdev_testbed_remove_device(testbed, sys);
    device->address = 0;
}

static gboolean leave_or_return(gpointer pointer) {
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&bus_lock);
    Device *device = pointer;
    if (device->address) {
        pull_out(device);
        g_timeout_add(RETURNS_AFTER_MS, leave_or_return, device);
    } else {
        plug_in(device);
        tell("%s is back", device->name);
    }
    return G_SOURCE_REMOVE;
}

void renumerate(Device *device) { g_timeout_add(LEAVES_AFTER_MS, leave_or_return, device); }

/* The terminal behind the node is a real one, and answers its own calls. */
static gboolean pass_through(UMockdevIoctlBase *handler, UMockdevIoctlClient *client) {
    int error = 0, result = umockdev_ioctl_client_execute(client, &error, NULL);
    umockdev_ioctl_client_complete(client, result, error);
    return TRUE;
}

static void add_serial_port(const char *terminal) {
    g_autofree char *link = in_testbed("/dev/ttyACM0");
    UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
    g_signal_connect(handler, "handle-ioctl", G_CALLBACK(pass_through), NULL);
    attach("/dev/ttyACM0", G_OBJECT(handler));
    if (symlink(terminal, link) != 0) g_error("%s: %s", link, g_strerror(errno));
}

static void obey(const char *verb, Device *device, int count) {
    g_autofree char *node = node_path(device), *file = in_testbed(node);
    if (g_str_equal(verb, "pull")) {
        pull_out(device);
        if (device->pulled) device->pulled();
    } else if (g_str_equal(verb, "forbid")) {
        chmod(file, 0);
    } else if (g_str_equal(verb, "fumble")) {
        device->fumbles = count;
    } else {
        g_error("unknown order: %s", verb);
    }
    tell("done: %s %s", verb, device->name);
}

static gboolean read_order(GIOChannel *input, GIOCondition condition, gpointer loop) {
    g_autofree char *line = NULL;
    char verb[16] = "", name[16] = "";
    int count = 0;
    if (g_io_channel_read_line(input, &line, NULL, NULL, NULL) != G_IO_STATUS_NORMAL) {
        g_main_loop_quit(loop);
        return G_SOURCE_REMOVE;
    }
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&bus_lock);
    sscanf(line, "%15s %15s %d", verb, name, &count);
    for (size_t index = 0; index < G_N_ELEMENTS(devices); index++)
        if (g_str_equal(name, devices[index]->name)) obey(verb, devices[index], count);
    return G_SOURCE_CONTINUE;
}

int main(int count, char **arguments) {
    if (count != 5) g_error("usage: bus NUMBER ANALYZER_PORT RELAY_TERMINAL SUPPLY");
    bus = atoi(arguments[1]);
    analyzer_port = atoi(arguments[2]);
    /* Before there is a testbed, which would take the terminal for one of its own. */
    relay_terminal = open(arguments[3], O_RDWR | O_NOCTTY);
    if (relay_terminal < 0) g_error("%s: %s", arguments[3], g_strerror(errno));
    supply_port = atoi(arguments[4]);
    signal(SIGPIPE, SIG_IGN);

    testbed = umockdev_testbed_new();
    plug_in(&hub);
    plug_in(&fx2);
    plug_in(&dcttech);
    if (supply_port) plug_in(&usbtmc);
    else add_serial_port(arguments[4]);
    tell("root %s", in_testbed(""));

    GMainLoop *loop = g_main_loop_new(NULL, FALSE);
    g_io_add_watch(g_io_channel_unix_new(STDIN_FILENO), G_IO_IN | G_IO_HUP, read_order, loop);
    g_main_loop_run(loop);
    return 0;
}

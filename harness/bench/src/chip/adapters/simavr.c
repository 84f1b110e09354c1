/* Runs an AVR on libsimavr, for keyrig. */

#include <simavr/avr_adc.h>
#include <simavr/avr_eeprom.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_timer.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_core_config.h>

#include "protocol.h"

/* Where avr-gcc puts EEPROM data, and then the fuses, which simavr does not have. */
#define EEPROM_START 0x810000
#define FUSES_START 0x820000
/* All that an instruction can address, and one more word. */
#define DATA_SPACE 0x10002
#define PROGRAM_SPACE 0x1000002
#define SUPPLY_MILLIVOLTS 5000
#define PORTS ('L' - 'A' + 1)

static avr_t *avr;
static avr_extint_t *external_interrupts;
/* Bits of each port: those that are wired, pulled high, and watched, and its PORT register. */
static struct port { uint8_t pulled, high, watched, latch; } ports[PORTS];
static char last_complaint[200];

static void keep_complaint(avr_t *chip, const int level, const char *format, va_list values) {
    if (level == LOG_ERROR && !strstr(format, "%s\n")) vsnprintf(last_complaint, sizeof last_complaint, format, values);
    last_complaint[strcspn(last_complaint, "\n")] = 0;
}

/* Where a chip chooses its sleep, from its data sheet: the register's address and its enabling bit, the bits that
 * mean power-down, power-save or standby, and the one of those modes' bits that leaves Timer 2 running. */
static const struct sleep_control { const char *chips; uint8_t address, enable, deep, spares_timer_2; } SLEEP_CONTROLS[] = {
    {" attiny2313 attiny2313a attiny4313 ", 0x55, 0x20, 0x50, 0},
    {" attiny13 attiny24 attiny44 attiny84 attiny25 attiny45 attiny85 ", 0x55, 0x20, 0x10, 0},
    {" atmega8 atmega32 ", 0x55, 0x80, 0x20, 0x10},
    {" atmega16 ", 0x55, 0x40, 0x20, 0x10},
    {" atmega128 ", 0x55, 0x20, 0x10, 0x08},
    /* Every later chip has SMCR. */
    {NULL, 0x53, 0x01, 0x04, 0x02},
};
static const struct sleep_control *sleep_control = SLEEP_CONTROLS;
/* In this run. */
static int has_slept;

/* What the timers had still to do when their clock stopped, each `when` counted from then. */
static struct { avr_cycle_timer_slot_t events[MAX_CYCLE_TIMERS]; int count; avr_cycle_count_t since; } stopped;

static void stop_timer(avr_timer_t *timer) {
    for (avr_cycle_timer_slot_t *event = avr->cycle_timers.timer, *next; event; event = next) {
        next = event->next;
        if (event->param != timer) continue;
        stopped.events[stopped.count] = *event;
        stopped.events[stopped.count++].when -= avr->cycle;
        avr_cycle_timer_cancel(avr, event->timer, timer);
    }
}

/* simavr would otherwise sleep in real time, and keep its timers running in every mode. */
static void sleep_as_a_chip(avr_t *chip, avr_cycle_count_t cycles) {
    uint8_t mode = avr->data[sleep_control->address];
    has_slept = 1;
    if (stopped.count || !(mode & sleep_control->enable) || !(mode & sleep_control->deep)) return;
    stopped.since = avr->cycle;
    for (avr_io_t *io = avr->io_port; io; io = io->next) {
        avr_timer_t *timer = (avr_timer_t *)io;
        if (!strcmp(io->kind, "timer") && !(timer->as2.reg && mode & sleep_control->spares_timer_2)) stop_timer(timer);
    }
}

/* Each goes on from the count at which it stopped, unless it was a reset that ended the sleep. */
static void restart_timers(void) {
    for (int index = 0; index < stopped.count && avr->pc != avr->reset_pc; index++) {
        avr_cycle_timer_slot_t *event = &stopped.events[index];
        avr_timer_t *timer = event->param;
        int is_its_first = !index || event[-1].param != timer;
        if (is_its_first) timer->tov_base += avr->cycle - stopped.since;
        avr_cycle_timer_register(avr, event->when, event->timer, timer);
    }
    stopped.count = 0;
}

static void find_sleep_control(void) {
    char name[40];
    snprintf(name, sizeof name, " %s ", avr->mmcu);
    while (sleep_control->chips && !strstr(sleep_control->chips, name)) sleep_control++;
}

/* In the data space of an ATtiny25, 45 or 85. */
enum { GTCCR = 0x4c, OCR1C = 0x4d, TCCR1 = 0x50, CTC1_OR_PWM1A = 0xc0, PWM1B = 0x40 };

static void set_top(avr_irq_t *irq, uint32_t value, void *tiny_timer) {
    avr_timer_t *timer = tiny_timer;
    uint8_t top = avr->data[TCCR1] & CTC1_OR_PWM1A || avr->data[GTCCR] & PWM1B ? avr->data[OCR1C] : 0xff;
    if (top == timer->wgm_op_mode_size) return;
    timer->wgm_op_mode_size = top;
    /* This has the timer work out its moments afresh. */
    avr_ioctl(avr, AVR_IOCTL_TIMER_SET_TRACE('1'), &timer->trace);
}

static void reset_top(avr_t *chip) { chip->data[OCR1C] = 0xff; }

/* simavr's Timer 1 for those chips lacks most of its prescaler, does not start again at OCR1C, and resets that to zero. */
static void mend_tiny_timer(avr_timer_t *timer) {
    if (timer->name != '1' || timer->wgm[0].reg || timer->comp[AVR_TIMER_COMPC].r_ocr != OCR1C) return;
    timer->wgm_op[0] = (avr_timer_wgm_t)AVR_TIMER_WGM_NORMAL8();
    avr->reset = reset_top;
    reset_top(avr);
    for (int select = 1; select < 16; select++) timer->cs_div[select] = select - 1;
    for (const int *address = (const int[]){GTCCR, OCR1C, TCCR1, 0}; *address; address++)
        avr_irq_register_notify(avr_iomem_getirq(avr, *address, NULL, AVR_IOMEM_IRQ_ALL), set_top, timer);
}

static uint8_t *with_room(uint8_t *memory, size_t size, size_t room) {
    uint8_t *larger = calloc(room, 1);
    if (!larger) give_up("error", "there is no memory for the chip");
    return memcpy(larger, memory, size);
}

static void make_chip(const char *type, uint64_t hertz) {
    avr_global_logger_set(keep_complaint);
    avr = avr_make_mcu_by_name(type);
    if (!avr) give_up("refuse", "simavr has no chip called %s", type);
    avr_init(avr);
    /* simavr reads and writes past these where firmware does, before it calls that a crash. */
    avr->data = with_room(avr->data, avr->ramend + 1, DATA_SPACE);
    avr->flash = with_room(avr->flash, avr->flashend + 1, PROGRAM_SPACE);
    avr->frequency = hertz;
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MILLIVOLTS;
    avr->sleep = sleep_as_a_chip;
    find_sleep_control();
    for (char uart = '0'; uart <= '3'; uart++) {
        uint32_t neither_sleep_nor_print = 0;
        avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS(uart), &neither_sleep_nor_print);
    }
    for (avr_io_t *io = avr->io_port; io; io = io->next) {
        if (!strcmp(io->kind, "extint")) external_interrupts = (avr_extint_t *)io;
        if (!strcmp(io->kind, "timer")) mend_tiny_timer((avr_timer_t *)io);
    }
}

static size_t eeprom_size(void) { return avr->e2end ? avr->e2end + 1 : 0; }

static void write_eeprom(uint32_t offset, uint8_t *bytes, size_t count) {
    if (offset + count > eeprom_size()) give_up("refuse", "the firmware's EEPROM data does not fit an %s", avr->mmcu);
    avr_eeprom_desc_t part = {.ee = bytes, .offset = offset, .size = count};
    avr_ioctl(avr, AVR_IOCTL_EEPROM_SET, &part);
}

static void set_eeprom(uint8_t *bytes, size_t count) { write_eeprom(0, bytes, count); }

static size_t get_eeprom(uint8_t *bytes) {
    avr_eeprom_desc_t whole = {.ee = bytes, .size = eeprom_size()};
    avr_ioctl(avr, AVR_IOCTL_EEPROM_GET, &whole);
    return whole.size;
}

static void load(uint32_t address, uint8_t *bytes, size_t count) {
    if ((uint64_t)address + count <= avr->flashend + 1)
        avr_loadcode(avr, bytes, count, address);
    else if (address >= EEPROM_START && address < FUSES_START)
        write_eeprom(address - EEPROM_START, bytes, count);
    else if (address >> 20 != FUSES_START >> 20)
        give_up("refuse", "the firmware loads at 0x%x, beyond the flash of an %s", address, avr->mmcu);
}

static avr_irq_t *port_pin(const char *pin) {
    int is_named_so = strlen(pin) == 3 && pin[0] == 'P' && pin[1] >= 'A' && pin[1] <= 'L' && pin[2] >= '0' && pin[2] <= '7';
    avr_irq_t *irq = is_named_so ? avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(pin[1]), pin[2] - '0') : NULL;
    if (!irq) give_up("refuse", "an %s has no pin %s: write a port pin like PD2, or an analog input like ADC1", avr->mmcu, pin);
    return irq;
}

/* Without this, the next write to the port would put its inputs back. Nothing but a probe is on a
 * watched pin, so the chip's pull-up raises it: some sketches never make their key line an output. */
static void hold_inputs(struct port *port) {
    char name = 'A' + (port - ports);
    avr_ioport_external_t held = {.name = name, .mask = port->pulled, .value = port->high | (port->watched & port->latch)};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(name), &held);
}

static void pull_port_pin(const char *pin, int high) {
    avr_irq_t *irq = port_pin(pin);
    struct port *port = &ports[pin[1] - 'A'];
    int bit = 1 << (pin[2] - '0');
    port->pulled |= bit;
    port->high = high ? port->high | bit : port->high & ~bit;
    hold_inputs(port);
    avr_ioport_state_t state;
    avr_ioctl(avr, AVR_IOCTL_IOPORT_GETSTATE(pin[1]), &state);
    if (!(state.ddr & bit)) avr_raise_irq(irq, high);
}

static void pull(const char *pin, unsigned thousandths) {
    unsigned channel;
    char more;
    if (sscanf(pin, "ADC%u%c", &channel, &more) == 1) {
        avr_irq_t *input = channel <= ADC_IRQ_ADC15 ? avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, channel) : NULL;
        if (!input) give_up("refuse", "an %s has no analog input %s", avr->mmcu, pin);
        avr_raise_irq(input, thousandths * SUPPLY_MILLIVOLTS / FULL_PULL);
    } else {
        pull_port_pin(pin, thousandths > 0);
        if (thousandths % FULL_PULL) give_up("refuse", "simavr takes %s as high or low: name its analog input, like ADC1", pin);
    }
}

static void pin_moved(avr_irq_t *irq, uint32_t value, void *pin) { report_edge(avr->cycle, pin, value & 1); }

static void latch_written(avr_irq_t *irq, uint32_t value, void *port) {
    ((struct port *)port)->latch = value;
    hold_inputs(port);
}

static void watch(const char *pin) {
    avr_irq_register_notify(port_pin(pin), pin_moved, strdup(pin));
    struct port *port = &ports[pin[1] - 'A'];
    port->watched |= 1 << (pin[2] - '0');
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(pin[1]), IOPORT_IRQ_REG_PORT), latch_written, port);
}

/* What the host has sent, which arrives a byte at a time at 1200 baud with two stop bits. */
static struct { avr_irq_t *input; uint8_t bytes[65536]; uint16_t next, end; } host;
static avr_cycle_count_t byte_cycles(void) { return scale(clock_hertz, 11, 1200); }

static avr_cycle_count_t deliver_byte(avr_t *chip, avr_cycle_count_t when, void *unused) {
    avr_raise_irq(host.input, host.bytes[host.next++]);
    return host.next == host.end ? 0 : when + byte_cycles();
}

static void send_bytes(uint8_t *bytes, size_t count) {
    if (!avr_cycle_timer_status(avr, deliver_byte, NULL)) avr_cycle_timer_register(avr, byte_cycles(), deliver_byte, NULL);
    for (size_t index = 0; index < count && (uint16_t)(host.end + 1) != host.next; index++) host.bytes[host.end++] = bytes[index];
}

static void byte_sent(avr_irq_t *irq, uint32_t byte, void *unused) {
    fprintf(answers, "byte %" PRIu64 " %02x\n", scale(avr->cycle, 1000000000, clock_hertz), byte & 0xff);
}

/* A UART knows nothing of DTR, so an Arduino's restart on opening is not modelled. */
static void open_port(const char *name, int open) {
    if (host.input) return;
    int is_named_so = strlen(name) == 5 && !strncmp(name, "UART", 4);
    host.input = is_named_so ? avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ(name[4]), UART_IRQ_INPUT) : NULL;
    if (!host.input) give_up("refuse", "an %s has no serial port %s: write one like UART0", avr->mmcu, name);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ(name[4]), UART_IRQ_OUTPUT), byte_sent, NULL);
}

/* INT0 and its like fire for as long as their pin is low. simavr sees to that in every cycle, even
 * with the interrupt disabled, which makes a closed paddle on such a pin several times slower. */
static void serve_level_interrupts(void) {
    for (int index = 0; external_interrupts && index < EXTINT_COUNT; index++) {
        __typeof__(external_interrupts->eint[0]) *line = &external_interrupts->eint[index];
        if (!line->port_ioctl || !line->isc[1].reg) continue;
        line->strict_lvl_trig = 0;
        int is_armed = avr_regbit_get(avr, line->vector.enable) && !avr_regbit_get_array(avr, line->isc, 2);
        if (is_armed && avr->sreg[S_I] && !avr_io_getirq(avr, line->port_ioctl, line->port_pin)->value)
            avr_raise_interrupt(avr, &line->vector);
    }
}

/* A sleep lasts until the next timer. This one is always next once the run is over. */
static avr_cycle_count_t hold_back(avr_t *chip, avr_cycle_count_t when, void *unused) { return chip->cycle + 1; }

/* simavr calls a read past the end of RAM a crash, once the instruction is done. A chip reads something and goes on. */
static void survive_crash(void) {
    static int was_noted;
    if (!strstr(last_complaint, "Invalid read address")) give_up("error", "the firmware crashed at 0x%x. %s", avr->pc, last_complaint);
    if (!was_noted)
        fprintf(answers, "note the firmware read past the end of RAM just before 0x%x: "
                         "the emulator gave it zero, and a real chip may give it anything\n", avr->pc);
    was_noted = 1;
    last_complaint[0] = 0;
    avr->state = cpu_Running;
}

static void run_to(uint64_t cycle) {
    if (cycle > avr->cycle) avr_cycle_timer_register(avr, cycle - avr->cycle, hold_back, NULL);
    has_slept = avr->state != cpu_Running;
    serve_level_interrupts();
    while (avr->cycle < cycle && avr->state != cpu_Done) {
        /* Lets simavr go from one timer to the next without coming back. A watchdog reset undoes it. */
        avr->run_cycle_limit = 1000;
        if (stopped.count && avr->state != cpu_Sleeping) restart_timers();
        if (avr_run(avr) == cpu_Crashed) survive_crash();
        serve_level_interrupts();
    }
    if (!has_slept) fprintf(answers, "awake\n");
}

int main(void) { serve("simavr " CONFIG_SIMAVR_VERSION); }

/* The emulator's side of the line protocol in docs/chips.md, for adapters in C and C++.
 * An adapter defines the functions that are declared here, and its main() calls serve(). */

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A pin is pulled to so many thousandths of the supply. */
#define FULL_PULL 1000

static void make_chip(const char *type, uint64_t hertz);
static void load(uint32_t address, uint8_t *bytes, size_t count);
static void set_eeprom(uint8_t *bytes, size_t count);
static void pull(const char *pin, unsigned thousandths);
static void watch(const char *pin);
static void open_port(const char *name, int open);
static void send_bytes(uint8_t *bytes, size_t count);
static void run_to(uint64_t cycle);
/* Returns the EEPROM's size, which is zero if there is none. */
static size_t get_eeprom(uint8_t *bytes);

static FILE *answers;
static uint64_t clock_hertz;

/* `word` is "refuse" for a mistake of the user's, and "error" for anything else. */
static void give_up(const char *word, const char *format, ...) {
    va_list values;
    va_start(values, format);
    fprintf(answers, "%s ", word);
    vfprintf(answers, format, values);
    fprintf(answers, "\n");
    fflush(answers);
    _exit(1);
}

/* value * times / over, without overflow in a run of any length. */
static uint64_t scale(uint64_t value, uint64_t times, uint64_t over) {
    return value / over * times + value % over * times / over;
}

static void report_edge(uint64_t cycle, const char *pin, int high) {
    fprintf(answers, "edge %" PRIu64 " %s %d\n", scale(cycle, 1000000000, clock_hertz), pin, high);
}

/* Turns hexadecimal text into bytes, in place. */
static size_t decode(char *text) {
    size_t count = strlen(text) / 2;
    for (size_t index = 0; index < count; index++) {
        char pair[] = {text[2 * index], text[2 * index + 1], 0};
        text[index] = (char)strtoul(pair, NULL, 16);
    }
    return count;
}

static void report_eeprom(void) {
    static uint8_t bytes[65536];
    size_t count = get_eeprom(bytes);
    if (!count) return;
    fprintf(answers, "eeprom ");
    for (size_t index = 0; index < count; index++) fprintf(answers, "%02x", bytes[index]);
    fprintf(answers, "\n");
}

static void finish_answer(void) {
    fprintf(answers, "ok\n");
    fflush(answers);
}

static void obey(const char *order, char *first, char *second) {
    if (!strcmp(order, "chip")) {
        clock_hertz = strtoull(second, NULL, 10);
        make_chip(first, clock_hertz);
    } else if (!strcmp(order, "load")) {
        load(strtoul(first, NULL, 16), (uint8_t *)second, decode(second));
    } else if (!strcmp(order, "eeprom")) {
        set_eeprom((uint8_t *)first, decode(first));
    } else if (!strcmp(order, "pull")) {
        pull(first, atoi(second));
    } else if (!strcmp(order, "watch")) {
        watch(first);
    } else if (!strcmp(order, "port")) {
        open_port(first, atoi(second));
    } else if (!strcmp(order, "send")) {
        send_bytes((uint8_t *)first, decode(first));
    } else if (!strcmp(order, "run")) {
        run_to(scale(strtoull(first, NULL, 10), clock_hertz, 1000000000));
        finish_answer();
    } else if (!strcmp(order, "off")) {
        report_eeprom();
        finish_answer();
    } else {
        give_up("error", "`%s` is not an order", order);
    }
}

static void serve(const char *emulator) {
    /* The libraries chatter on standard output, so the answers take it for themselves. */
    answers = fdopen(dup(STDOUT_FILENO), "w");
    if (!answers || !freopen("/dev/null", "w", stdout)) _exit(1);
    fprintf(answers, "emulator %s\n", emulator);
    char *line = NULL;
    size_t room = 0;
    while (getline(&line, &room, stdin) > 0) {
        char *order = strtok(line, " \n"), *first = strtok(NULL, " \n"), *second = strtok(NULL, " \n");
        if (order) obey(order, first, second);
    }
    _exit(0);
}

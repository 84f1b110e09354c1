// Runs a PIC on libgpsim, for keyrig.

#include <glib.h>
#include <gpsim/clock_phase.h>
#include <gpsim/eeprom.h>
#include <gpsim/gpsim_time.h>
#include <gpsim/interface.h>
#include <gpsim/pic-instructions.h>
#include <gpsim/pic-processor.h>
#include <gpsim/sim_context.h>
#include <gpsim/stimuli.h>

#include <map>
#include <string>

#include "protocol.h"

static const unsigned CLOCKS_PER_CYCLE = 4;
static const double SUPPLY_VOLTS = 5.0;
// Weak beside an output's 150 ohms, and strong beside a pull-up's 20 kilohms.
static const double PULL_OHMS = 2200;
// On a watched pin, even a pull-up wins.
static const double PROBE_OHMS = 1e6;

static pic_processor *pic;

static uint64_t clocks() { return get_cycles().get() * CLOCKS_PER_CYCLE; }

// What the bench has on one pin: a resistor to some voltage, and perhaps a probe.
struct Wire : stimulus {
    std::string pin;
    bool watched = false, high = false;

    explicit Wire(const std::string &pin) : stimulus(("wire_" + pin).c_str(), 0, PULL_OHMS), pin(pin) {}

    void set_nodeVoltage(double volts) override {
        bool was_high = high;
        high = volts > SUPPLY_VOLTS / 2;
        if (watched && high != was_high) report_edge(clocks(), pin.c_str(), high);
    }
};

// The data sheet's RB3 is gpsim's portb3, and GP3 its gpio3.
static IOPIN *find_pin(const std::string &pin) {
    std::string name;
    if (pin.size() == 3 && pin[0] == 'R') name = std::string("port") + char(tolower(pin[1])) + pin[2];
    if (pin.size() == 3 && pin.compare(0, 2, "GP") == 0) name = std::string("gpio") + pin[2];
    for (int number = 1; number <= pic->get_pin_count(); number++) {
        IOPIN *candidate = pic->get_pin(number);
        if (candidate && !name.empty() && candidate->name() == name) return candidate;
    }
    give_up("refuse", "this PIC has no pin %s: write it as the data sheet does, like RB3 or GP0", pin.c_str());
    return nullptr;
}

static Wire *wire_on(const std::string &pin) {
    static std::map<std::string, Wire *> wires;
    if (!wires[pin]) {
        Stimulus_Node *node = new Stimulus_Node(("node_" + pin).c_str());
        node->attach_stimulus(find_pin(pin));
        node->attach_stimulus(wires[pin] = new Wire(pin));
    }
    return wires[pin];
}

static void make_chip(const char *type, uint64_t hertz) {
    initialize_gpsim_core();
    initialization_is_complete();
    // The data sheet's pic16f84 is gpsim's p16f84.
    std::string name = strncmp(type, "pic", 3) ? type : std::string("p") + (type + 3);
    pic = dynamic_cast<pic_processor *>(CSimulationContext::GetContext()->add_processor(name.c_str(), "keyer"));
    if (!pic) give_up("refuse", "gpsim has no chip called %s", type);
    pic->set_frequency(hertz);
    // gpsim starts with zeros, where a new chip is erased.
    if (EEPROM *eeprom = pic->get_eeprom())
        for (unsigned index = 0; index < eeprom->get_rom_size(); index++) eeprom->change_rom(index, 0xff);
    // These leave the factory with `retlw` and their oscillator's calibration in the last word.
    if (name == "p12f629" || name == "p12f675" || name == "p16f630" || name == "p16f676")
        pic->init_program_memory_at_index(0x3ff, 0x3480);
}

// Whether a word past the program is one that a programmer writes: an ID, the configuration or EEPROM.
static bool is_a_setting(unsigned index) {
    const unsigned size = pic->program_memory_size(), IDS_AND_CALIBRATION = 8;
    if (pic->base_isa() != _12BIT_PROCESSOR_) return index >= 0x2000;
    // A program that fits is often assembled for the sibling with twice the memory, whose IDs lie past that.
    bool is_a_siblings_id = index >= 2 * size && index < 2 * size + IDS_AND_CALIBRATION;
    return index < size + IDS_AND_CALIBRATION || is_a_siblings_id || index == 0xfff || index == 2 * size - 1;
}

static void load(uint32_t address, uint8_t *bytes, size_t count) {
    const unsigned ERASED = 0xffff;
    int bits = pic->base_isa() == _12BIT_PROCESSOR_ ? 12 : pic->base_isa() == _14BIT_PROCESSOR_ ? 14 : 16;
    if (bits < 16 && (address % 2 || count % 2))
        give_up("refuse", "the firmware is for another chip: it has half a word near 0x%x", address / 2);
    for (size_t offset = 0; offset + 1 < count; offset += 2) {
        unsigned index = (address + offset) / 2, word = bytes[offset] | bytes[offset + 1] << 8;
        bool is_program = index < pic->program_memory_size();
        if (!is_program && !is_a_setting(index))
            give_up("refuse", "the firmware loads at word 0x%x, beyond this PIC's program memory", index);
        if (is_program && word >> bits && word != ERASED)
            give_up("refuse", "the firmware is for another chip: word 0x%x has more than %d bits", index, bits);
        pic->init_program_memory_at_index(index, is_program ? word & ((1 << bits) - 1) : word);
    }
}

static void set_eeprom(uint8_t *bytes, size_t count) {
    for (size_t index = 0; index < count; index++) pic->get_eeprom()->change_rom(index, bytes[index]);
}

static size_t get_eeprom(uint8_t *bytes) {
    EEPROM *eeprom = pic->get_eeprom();
    size_t count = eeprom ? eeprom->get_rom_size() : 0;
    for (size_t index = 0; index < count; index++) bytes[index] = eeprom->get_rom()[index]->get_value();
    return count;
}

static void pull(const char *pin, unsigned thousandths) {
    Wire *wire = wire_on(pin);
    wire->set_Vth(SUPPLY_VOLTS * thousandths / FULL_PULL);
    bool was_asleep = pic->is_sleeping();
    wire->updateNode();
    // gpsim expects to be woken in the middle of a step, and forgets it between two.
    if (was_asleep && !pic->is_sleeping() && pic->mCurrentPhase == pic->mIdle) pic->mCurrentPhase = pic->mExecute1Cycle;
}

static void watch(const char *pin) {
    wire_on(pin)->watched = true;
    wire_on(pin)->set_Zth(PROBE_OHMS);
}

static void open_port(const char *name, int) { give_up("refuse", "keyrig has no model of a PIC's serial port %s", name); }
static void send_bytes(uint8_t *, size_t) {}

static void run_to(uint64_t clock) {
    static bool has_started = false;
    if (!has_started) pic->reset(POR_RESET);
    has_started = true;
    // step_cycle() is quicker, but miscounts.
    while (clocks() < clock) pic->step(1, false);
}

int main() { serve("gpsim"); }

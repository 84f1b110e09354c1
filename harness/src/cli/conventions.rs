//! Every `--help` has one voice and one set of placeholders.

use clap::{Arg, Command, CommandFactory};

/// Each placeholder, and the one thing that it means. A choice among listed words may have its own.
const PLACEHOLDERS: &[&str] = &[
    "BENCH",   // sim, emu or a bench file
    "CAPTURE", // a capture to read
    "CHANNEL", // a channel of a capture
    "CHECK",   // the name of a check
    "CLOCK",   // a modelled oscillator
    "COLUMN",  // a column of a log
    "CONFIG",  // a configuration file for keyrig's firmware
    "DATA",    // bits or hex bytes
    "DIR",     // a folder
    "FACTOR",  // so many times
    "FILE",    // any other file
    "HASH",    // the start of a SHA-256
    "HZ",      // a frequency
    "IMAGE",   // built firmware
    "KEYER",   // a preset, or a keyer's file
    "LINE",    // a line of a bench
    "MISHAP",  // what goes wrong in a rehearsal
    "N",       // a whole number without a unit
    "PATTERN", // a name in which * stands for anything
    "PERCENT", // a share in percent
    "PLAN",    // a built-in plan, or a file
    "PORT",    // a serial port
    "PPM",     // a share in parts per million
    "PROBE",   // a debug probe
    "PROFILE", // a built-in timing profile, or a file
    "RUN",     // a stored run
    "SENSOR",  // a sensor in a log
    "SERIAL",  // a unit's serial number
    "SHEET",   // a sheet of a spreadsheet
    "TEXT",    // any words
    "TIME",    // a length of time
    "VOLTS",   // a voltage
    "WHEN",    // a moment
    "WPM",     // a speed
];

/// Flags that take the same thing in every command, unless they only choose among stored runs.
const SHARED: &[(&str, &[&str])] = &[
    ("bench", &["BENCH", "PATTERN"]),
    ("firmware", &["IMAGE", "HASH"]),
    ("for", &["TIME"]),
    ("keyer", &["KEYER"]),
    ("out", &["FILE", "DIR"]),
    ("profile", &["PROFILE"]),
    ("volts", &["VOLTS"]),
    ("wpm", &["WPM"]),
];

fn commands() -> Vec<Command> {
    let mut found = vec![super::Cli::command()];
    let mut next = 0;
    while let Some(command) = found.get(next).cloned() {
        found.extend(command.get_subcommands().cloned());
        next += 1;
    }
    found
}

/// Every argument, with words that say where it is.
fn arguments() -> Vec<(String, Arg)> {
    let mut found = Vec::new();
    for command in commands() {
        found.extend(command.get_arguments().map(|arg| (format!("{command} {}", arg.get_id()), arg.clone())));
    }
    assert!(found.iter().any(|(place, _)| place == "run out"), "the walk reaches the commands' flags");
    found
}

fn placeholder(arg: &Arg) -> String {
    arg.get_value_names().map(|names| names.join(",")).unwrap_or_default()
}

#[test]
fn the_definitions_agree_with_each_other() {
    super::Cli::command().debug_assert();
}

/// "Print", as in clap's own "Print help", and not "Prints". A value may be named instead: "The speed".
#[test]
fn help_gives_an_order_or_names_a_thing() {
    let of_commands = commands().into_iter().map(|command| (command.to_string(), command.get_about().cloned()));
    let of_arguments = arguments().into_iter().map(|(place, arg)| (place, arg.get_help().cloned()));
    for (place, help) in of_commands.chain(of_arguments) {
        let help = help.unwrap_or_else(|| panic!("{place} has no help")).to_string();
        let first_word = help.split(|letter: char| !letter.is_alphabetic()).next().unwrap();
        assert!(first_word.starts_with(char::is_uppercase), "{place}: {help}");
        assert!(!first_word.ends_with('s') || first_word.ends_with("ss"), "{place}: {help}");
    }
}

#[test]
fn placeholders_come_from_one_set() {
    for (place, arg) in arguments().iter().filter(|(_, arg)| arg.get_action().takes_values()) {
        let placeholder = placeholder(arg);
        let mut words = placeholder.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
        let is_a_choice = !arg.get_possible_values().is_empty();
        assert!(!placeholder.is_empty(), "{place}");
        assert!(is_a_choice || words.all(|word| PLACEHOLDERS.contains(&word)), "{place}: {placeholder}");
        if let Some((_, usual)) = SHARED.iter().find(|(flag, _)| arg.get_long() == Some(flag)) {
            assert!(usual.contains(&placeholder.as_str()), "{place}: {placeholder}");
        }
    }
}

#[test]
fn o_is_short_for_out_and_for_nothing_else() {
    for (place, arg) in arguments() {
        let is_out = arg.get_long_and_visible_aliases().unwrap_or_default().contains(&"out");
        assert_eq!(arg.get_short() == Some('o'), is_out, "{place}");
    }
}

#[test]
fn a_flag_that_takes_a_bench_says_when_the_variable_stands_in() {
    for (place, arg) in arguments().iter().filter(|(_, arg)| placeholder(arg) == "BENCH") {
        assert!(arg.get_help().unwrap().to_string().contains("$KEYRIG_BENCH"), "{place}");
    }
}

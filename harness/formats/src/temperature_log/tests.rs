use clap::Parser;
use rstest::rstest;

use super::*;

#[derive(Parser)]
struct Flags {
    #[arg(long)]
    temperature: bool,
    #[command(flatten)]
    options: LogOptions,
}

/// Reads a log beside a capture of three minutes.
fn read(text: &str, flags: &[&str]) -> Result<TemperatureLog> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let options = Flags::parse_from(["", "--temperature"].iter().chain(flags)).options;
    TemperatureLog::read(file.path(), &options, [0.0, 180.0], None)
}

fn readings(log: &TemperatureLog) -> Vec<(f64, f64)> {
    log.temperature.iter().map(|(time, degrees)| (time.round(), (degrees * 100.0).round() / 100.0)).collect()
}

#[rstest]
#[case::plain("time_s,temp_c\n0,20\n60,20.5\n120,21\n")]
#[case::no_heading("0 20\n60 20.5\n120 21\n")]
#[case::letters("t,T\n0,20\n60,20.5\n120,21\n")]
#[case::commented_heading("# temp minutes\n20 0\n20.5 1\n21 2\n")]
#[case::milliseconds("millis,Temperature\n0,20\n60000,20.5\n120000,21\n")]
#[case::uptime("seconds,degC\n9000,20\n9060,20.5\n9120,21\n")]
#[case::unix_and_thousandths("1784041445,20000\n1784041505,20500\n1784041565,21000\n")]
#[case::spreadsheet_days("Date,Temp\n46217.5,20\n46217.500694444,20.5\n46217.501388889,21\n")]
#[case::fahrenheit("Time (s),Temp (°F)\n0,68\n60,68.9\n120,69.8\n")]
#[case::fahrenheit_in_the_title("Loft, in degrees Fahrenheit\n\nTime,Reading\n0,68\n60,68.9\n120,69.8\n")]
#[case::units_in_cells("time,value\n0,68 °F\n60,68.9 °F\n120,69.8F\n")]
#[case::unit_column("time,value,unit\n0,68,F\n60,68.9,F\n120,69.8,F\n")]
#[case::kelvin("t [s],T [K]\n0,293.15\n60,293.65\n120,294.15\n")]
#[case::german(
    "Dachboden;;\nDatum;Uhrzeit;Temperatur\n31.07.2026;23:59;20\n01.08.2026;00:00;20,5\n01.08.2026;00:01;21\n"
)]
#[case::american("Date Time,Temp F\n7/4/2026 11:59 PM,68\n7/5/2026 12:00 AM,68.9\n7/5/2026 12:01 AM,69.8\n")]
#[case::british("When,Temp\n04/07/2026 23:59,20\n05/07/2026 00:00,20.5\n05/07/2026 00:01,21\n")]
#[case::numbered(
    "\"Plot Title: loft\"\n\"#\",\"Date Time, GMT-05:00\",\"RH, %\",\"Temp, °F\",\"Stopped\"\n1,07/14/26 03:00:00 PM,40,68\n2,07/14/26 03:01:00 PM,41,68.9\n3,07/14/26 03:02:00 PM,42,69.8\n"
)]
#[case::counter_first("No.,Elapsed,Dew point (°C),Celsius\n1,0,5,20\n2,60,5,20.5\n3,120,5,21\n")]
#[case::spaces("time temp\n2026-07-14 15:00:00 20\n2026-07-14 15:01:00 20.5\n2026-07-14 15:02:00 21\n")]
#[case::over_midnight("Time\tTemp\n23:59:00\t20\n00:00:00\t20.5\n00:01:00\t21\n")]
#[case::newest_first("time,temp\n2026-07-14T15:02Z,21\n2026-07-14T15:01Z,20.5\n2026-07-14T15:00Z,20\n")]
#[case::summer_time_ends(
    "time,temp\n2026-10-25 02:58,20\n2026-10-25 02:59,20.5\n2026-10-25 02:00,21\n2026-10-25 02:01,\n"
)]
#[case::holes_and_footer("t,temp\n0,20\n30,\n45,ERR\n60,20.5\n90,NaN\n120,21\nMax,21\n")]
#[case::sensor_faults("t,temp\n-9,85\n0,20\n10,85\n20,85.000\n30,85\n60,20.5\n70,-127\n120,21\n")]
#[case::sensor_faults_in_fahrenheit("t,°F\n0,68\n10,185\n60,68.9\n70,-196.6\n120,69.8\n")]
fn every_kind_of_log_reads_alike(#[case] text: &str) {
    assert_eq!(readings(&read(text, &[]).unwrap()), [(0.0, 20.0), (60.0, 20.5), (120.0, 21.0)]);
}

#[rstest]
#[case("t,temp\n100,20\n160,21\n", "130")]
#[case("t,temp\n2026-07-14 15:00,20\n2026-07-14 15:01,21\n", "2026-07-14 15:00:30")]
#[case("t,temp\n2026-07-14 15:00,20\n2026-07-14 15:01,21\n", "15:00:30")]
#[case("t,temp\n07/04/2026 15:00,20\n07/04/2026 15:01,21\n", "2026-07-04T15:00:30")]
#[case("t,temp\n2026-07-14T15:00+02:00,20\n2026-07-14T15:01+02:00,21\n", "2026-07-14T13:00:30Z")]
fn the_user_can_say_when_the_capture_began(#[case] text: &str, #[case] start: &str) {
    assert_eq!(readings(&read(text, &["--capture-start", start]).unwrap()), [(-30.0, 20.0), (30.0, 21.0)]);
}

#[test]
fn an_oven_may_really_pass_85_degrees_but_a_spike_is_left_out() {
    let log = read("t,temp\n0,83\n1,84\n2,0\n3,85\n4,86\n5,87\n", &[]).unwrap();
    assert_eq!(readings(&log), [(0.0, 83.0), (1.0, 84.0), (3.0, 85.0), (4.0, 86.0), (5.0, 87.0)]);
}

#[test]
fn a_supply_column_is_read_too() {
    let log = read("t,Vcc (mV),temp\n0,3600,20\n60,3500,21\n", &[]).unwrap();
    assert_eq!(log.supply, [(0.0, 3.6), (60.0, 3.5)]);
}

#[rstest]
#[case("t,temp\n", &[], "has no readings")]
#[case("temp\n20\n21\n", &[], "has no column of times")]
#[case("t,remark\n0,warm\n1,hot\n", &[], "has no column of temperatures")]
#[case("t,temp\n0,85\n1,85\n", &[], "fewer than two usable")]
#[case("t,temp\n0,120\n1,121\n", &[], "--scale fahrenheit")]
#[case("t,temp\n0,20,5\n1,21,25\n", &[], "decimal commas")]
#[case("t,temp\n0,20\n10,20\n20,20\n30,20\n40,20\n50,20\n60,20\n0,21\n", &[], ":9: the log's time starts again")]
#[case("t,temp\n13/01/2026 10:00,20\n01/14/2026 10:00,21\n", &["--dates", "day-first"], ":3: its date")]
#[case("t,temp\n0,20\n1,21\n", &["--temperature-column", "air"], "one of `t`, `temp`")]
#[case("t,temp\n0,20\n1,21\n", &["--capture-start", "5000"], "no reading falls within")]
#[case("t,temp\n0,20\n1,21\n", &["--capture-start", "noon"], "`noon` is not a time")]
fn a_log_that_cannot_be_used_says_why(#[case] text: &str, #[case] flags: &[&str], #[case] why: &str) {
    let error = read(text, flags).unwrap_err().to_string();
    assert!(error.contains(why), "{error}");
}

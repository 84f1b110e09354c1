//! Times `keyrig analyze` against sigrok-cli's Morse decoder and against merely inflating the same
//! file, as whole processes in one run; then a capture ten times as long, a week of keying as VCD,
//! a bus with no Morse in it, and the live path.
//!
//! ```sh
//! cargo bench -p keyrig --features sigrok --bench analyze
//! ```

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const KEYRIG: &str = env!("CARGO_BIN_EXE_keyrig");
/// A character for each unit. At 20 WPM the word takes three seconds.
const PARIS: &[u8] = b"00001011101110100010111000101110100010100010101000";
const SAMPLES_IN_UNIT: usize = 60_000;
const WORDS_IN_TEN_MINUTES: usize = 200;
const WORDS_IN_A_WEEK: usize = 7 * 24 * 6 * WORDS_IN_TEN_MINUTES;
/// Four seconds of an audio bus, with 28 million edges.
const BUS_SAMPLES: usize = 48_000_000;
const CHUNK_BYTES: usize = 4 << 20;
const LIVE_SECONDS: u32 = 10;
/// What `analyze` says when it exits with status 3 for a bus.
const NO_MORSE: &str = "there is no Morse";

/// What a process took.
#[derive(Clone, Copy)]
struct Cost {
    wall_s: f64,
    cpu_s: f64,
    peak_mib: f64,
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    if let [_, flag, file] = &arguments[..]
        && flag == "--inflate"
    {
        return inflate(Path::new(file));
    }
    let folder = tempfile::tempdir()?;
    let own_path = std::env::current_exe()?;
    std::env::set_current_dir(&folder)?;
    write_capture("short.sr", WORDS_IN_TEN_MINUTES)?;
    write_capture("long.sr", 10 * WORDS_IN_TEN_MINUTES)?;
    write_week("week.vcd")?;
    write_bus("bus.sr")?;

    println!("{:38}{:>10}{:>10}{:>11}", "median of several runs", "wall", "CPU", "peak");
    let keyrig = |arguments: &str| command(KEYRIG, arguments);
    let decoder = command("sigrok-cli", "-i short.sr -P morse:data=KEY:timeunit=0.06 -A morse=word");
    let sigrok = report("sigrok-cli's decoder, 10 min at 1 MHz", 3, decoder, "paris")?;
    let inflating = report("inflating alone, on one core", 15, command(&own_path, "--inflate short.sr"), "600000000")?;
    report("keyrig info", 15, keyrig("info short.sr"), "5600")?;
    let short = report("keyrig analyze", 15, keyrig("analyze short.sr"), "PARIS PARIS")?;
    let long = report("keyrig analyze, 100 min", 5, keyrig("analyze long.sr"), "PARIS PARIS")?;
    report("keyrig analyze, a week as VCD", 1, keyrig("analyze week.vcd --out week"), "PARIS PARIS")?;
    let bus_info = report("keyrig info, an audio bus", 3, keyrig("info bus.sr"), "DATA")?;
    let bus = report("keyrig analyze, an audio bus", 3, keyrig("analyze bus.sr"), NO_MORSE)?;
    let words = [WORDS_IN_TEN_MINUTES, 10 * WORDS_IN_TEN_MINUTES, WORDS_IN_A_WEEK];
    for (file, words) in ["short.sr", "long.sr", "week.vcd"].into_iter().zip(words) {
        check_whole(file, words)?;
    }
    let live = if cfg!(feature = "sigrok") { Some(live_path()?) } else { None };

    println!(
        "\nanalyze is {:.0} times as fast as sigrok-cli ({:.0} times in CPU time)",
        sigrok.wall_s / short.wall_s,
        sigrok.cpu_s / short.cpu_s
    );
    println!("analyze takes {:.2} times as long as inflating alone", short.wall_s / inflating.wall_s);
    println!(
        "ten times the length takes {:.1} times as long and {:.2} times the memory",
        long.wall_s / short.wall_s,
        long.peak_mib / short.peak_mib
    );
    let [capture, kept] =
        [bytes_in(Path::new("week.vcd"))?, bytes_in(Path::new("week"))?].map(|bytes| bytes / 1_000_000);
    println!("the week's capture is {capture} MB, and its run's folder {kept} MB");
    println!("finding no Morse takes {:.2} times the CPU time of info", bus.cpu_s / bus_info.cpu_s);
    match live {
        Some(live) => println!("the live path takes {:.1} % of one core", 100.0 * live.cpu_s / f64::from(LIVE_SECONDS)),
        None => println!("the live path was NOT measured: it needs `--features sigrok`"),
    }
    Ok(())
}

fn command(program: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split(' '));
    command
}

/// Reading only the start of a capture would be quick too.
fn check_whole(file: &str, words: usize) -> Result<()> {
    let printed = command(KEYRIG, &format!("analyze {file} --json")).output()?.stdout;
    let result: serde_json::Value = serde_json::from_slice(&printed)?;
    let found = result["text"].as_str().unwrap_or_default().matches("PARIS").count();
    let dits = result["checks"].as_array().and_then(|checks| checks.iter().find(|check| check["name"] == "dit"));
    let judged = dits.and_then(|check| check["detail"].as_str()).unwrap_or_default();
    if found == words && judged == format!("worst of {}", 10 * words) {
        return Ok(());
    }
    Err(format!("{found} of the {words} words in {file} were read, and of their dits the {judged}").into())
}

fn bytes_in(path: &Path) -> Result<u64> {
    if path.is_dir() {
        path.read_dir()?.map(|entry| bytes_in(&entry?.path())).sum()
    } else {
        Ok(path.metadata()?.len())
    }
}

/// PARIS without a pause, in steps of a microsecond.
fn write_week(name: &str) -> Result<()> {
    let mut file = BufWriter::new(File::create(name)?);
    writeln!(file, "$timescale 1 us $end\n$var wire 1 ! KEY $end\n$enddefinitions $end")?;
    let (units, mut level) = (WORDS_IN_A_WEEK * PARIS.len(), None);
    for (unit, &next) in PARIS.iter().cycle().take(units).enumerate() {
        if level.replace(next) != Some(next) {
            writeln!(file, "#{}\n{}!", unit * SAMPLES_IN_UNIT, char::from(next))?;
        }
    }
    writeln!(file, "#{}", units * SAMPLES_IN_UNIT)?;
    Ok(file.flush()?)
}

/// I2S: a bit every four samples, and a word every 32 bits.
fn write_bus(name: &str) -> Result<()> {
    let mut zip = session(name, "total probes=3\nsamplerate=12 MHz\nprobe1=CLOCK\nprobe2=FRAME\nprobe3=DATA")?;
    zip.start_file("logic-1", zip::write::SimpleFileOptions::default())?;
    let (mut random, mut samples) = (fastrand::Rng::with_seed(1), BufWriter::new(&mut zip));
    for bit in 0..BUS_SAMPLES / 4 {
        let levels = u8::from(bit % 64 < 32) << 1 | u8::from(bit % 32 < 16 && random.bool()) << 2;
        samples.write_all(&[levels, levels, levels | 1, levels | 1])?;
    }
    samples.into_inner().map_err(|error| error.into_error())?;
    zip.finish()?;
    Ok(())
}

/// A sigrok session that lacks only its samples.
fn session(name: &str, probes: &str) -> Result<zip::ZipWriter<File>> {
    let mut zip = zip::ZipWriter::new(File::create(name)?);
    let metadata = format!("[device 1]\ncapturefile=logic-1\n{probes}\nunitsize=1\n");
    for (name, text) in [("version", "2"), ("metadata", &metadata)] {
        zip.start_file(name, zip::write::SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    Ok(zip)
}

/// PARIS over and over under PTT, in chunks as libsigrok writes them.
fn write_capture(name: &str, words: usize) -> Result<()> {
    let mut zip = session(name, "total probes=2\nsamplerate=1 MHz\nprobe1=KEY\nprobe2=PTT")?;
    let options = zip::write::SimpleFileOptions::default();
    let (units, mut written) = (words * PARIS.len(), 0);
    for unit in 0..units {
        let ptt = (2..units - 1).contains(&unit);
        let samples = [(PARIS[unit % PARIS.len()] & 1) | u8::from(ptt) << 1; SAMPLES_IN_UNIT];
        let mut rest = &samples[..];
        while !rest.is_empty() {
            if written % CHUNK_BYTES == 0 {
                zip.start_file(format!("logic-1-{}", written / CHUNK_BYTES + 1), options)?;
            }
            let (now, later) = rest.split_at(rest.len().min(CHUNK_BYTES - written % CHUNK_BYTES));
            zip.write_all(now)?;
            (written, rest) = (written + now.len(), later);
        }
    }
    zip.finish()?;
    Ok(())
}

/// The floor: zlib-rs and nothing else, not even the checksums.
fn inflate(path: &Path) -> Result<()> {
    let mut zip = zip::ZipArchive::new(BufReader::new(File::open(path)?))?;
    let (mut buffer, mut total) = (vec![0; 256 << 10], 0);
    for chunk in 2..zip.len() {
        let mut samples = flate2::read::DeflateDecoder::new(zip.by_index_raw(chunk)?);
        while let count @ 1.. = samples.read(&mut buffer)? {
            total += count;
        }
    }
    println!("{total}");
    Ok(())
}

/// `keyrig monitor` on the rehearsal bench, whose analyzer streams through libsigrok.
fn live_path() -> Result<Cost> {
    std::fs::write("keyer.yaml", "preset: beacon\ncallsign: N0CALL\n")?;
    let serve =
        format!("rehearse --keyer keyer.yaml --supply manual --no-cutoff --out bench.yaml --for {}s", LIVE_SECONDS + 4);
    let mut rehearsal = command(KEYRIG, &serve).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    // It prints the bench file once that has been saved.
    let mut printed = BufReader::new(rehearsal.stdout.take().ok_or("no output")?);
    printed.read_line(&mut String::new())?;
    let bench = std::fs::read_to_string("bench.yaml")?;
    if !bench.contains("samplerate: 200 kHz") {
        return Err(format!("no sample rate to raise in\n{bench}").into());
    }
    std::fs::write("bench.yaml", bench.replace("samplerate: 200 kHz", "samplerate: 24 MHz"))?;
    let monitor = command(KEYRIG, &format!("monitor --bench bench.yaml --for {LIVE_SECONDS}s"));
    let cost = report("keyrig monitor, 24 MHz, 2 bytes wide", 1, monitor, "WPM");
    rehearsal.wait()?;
    cost
}

/// Runs a command several times, checks that it did its job, and prints the medians.
fn report(name: &str, runs: usize, mut command: Command, expected: &str) -> Result<Cost> {
    let mut costs = Vec::new();
    for _ in 0..runs {
        command.stdout(File::create("stdout")?).stderr(File::create("stderr")?);
        let start = Instant::now();
        let child = command.spawn().map_err(|error| format!("{command:?}: {error}"))?;
        let (status, cpu_s, peak_mib) = ffi::wait(child)?;
        costs.push(Cost { wall_s: start.elapsed().as_secs_f64(), cpu_s, peak_mib });
        if status != Some(if expected == NO_MORSE { 3 } else { 0 })
            || !std::fs::read_to_string("stdout")?.contains(expected)
        {
            return Err(format!(
                "{command:?} failed or did not say {expected}\n{}",
                std::fs::read_to_string("stderr")?
            )
            .into());
        }
    }
    let median = |figure: fn(&Cost) -> f64| {
        let mut figures: Vec<f64> = costs.iter().map(figure).collect();
        figures.sort_by(f64::total_cmp);
        figures[runs / 2]
    };
    let cost = Cost { wall_s: median(|c| c.wall_s), cpu_s: median(|c| c.cpu_s), peak_mib: median(|c| c.peak_mib) };
    println!("{name:38}{:8.3} s{:8.3} s{:7.1} MiB", cost.wall_s, cost.cpu_s, cost.peak_mib);
    Ok(cost)
}

#[allow(unsafe_code, reason = "the standard library does not tell what a child used")]
mod ffi {
    /// The child's exit status, its CPU time in seconds and its peak memory in MiB.
    pub fn wait(child: std::process::Child) -> std::io::Result<(Option<i32>, f64, f64)> {
        let mut status = 0;
        // SAFETY: `rusage` is plain integers, for which zero is valid.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: both pointers are to live locals, and nothing else waits for this child.
        if unsafe { libc::wait4(child.id() as libc::pid_t, &raw mut status, 0, &raw mut usage) } < 0 {
            return Err(std::io::Error::last_os_error());
        }
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        let status = libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status));
        Ok((status, seconds(usage.ru_utime) + seconds(usage.ru_stime), usage.ru_maxrss as f64 / 1024.0))
    }
}

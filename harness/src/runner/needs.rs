//! What a test needs of the bench.

use keyrig_bench::Bench;
use keyrig_core::keyer::{Action, Description, Dialect, Hold, Keyer, Repeat};
use keyrig_core::line::Line;
use keyrig_core::units::{Nanos, Volts};

use super::sequencer::button_line;
use crate::plan::{Case, Step};

#[derive(Clone, Copy)]
enum Need {
    Contact(Line),
    Supply,
    Knob,
    Flasher,
    Ammeter,
    HostPort,
    /// A line on which the keyer's answers can be heard.
    Ear,
}

/// Why the bench cannot run a case, if it cannot. `usual` is the supply of a keyer on its own power.
pub fn lacking(case: &Case, usual: Volts, bench: &mut dyn Bench) -> Option<String> {
    let (info, keyer) = (bench.info(), &case.keyer.description);
    let least: Nanos =
        case.test.steps.iter().map(|step| step.least_length(keyer.wpm.unit())).chain(case.test.powered_for).sum();
    if let Some(longest) = info.longest_test.filter(|&longest| least > longest) {
        return Some(format!("too long for this bench, which runs tests of up to {longest}"));
    }
    if case.test.powered_for.is_some() && !info.virtual_time {
        return Some("the bench runs in real time".to_owned());
    }
    let claims = case.test.steps.iter().flat_map(Step::claims).filter(|claim| claim.absent_output(keyer).is_none());
    let unwatched: Option<Vec<Line>> =
        claims.map(|claim| claim.unwatched(|line| info.watched.contains(&line))).collect();
    if let Some(line) = unwatched.and_then(|lines| lines.first().copied()) {
        return Some(format!("the bench does not watch {line}"));
    }

    let mut needs = Vec::new();
    needs.extend(case.configure.is_some().then_some(Need::Flasher));
    needs.extend((case.volts != usual).then_some(Need::Supply));
    needs.extend(of_steps(case, &info.worked));
    first_unmet(needs, keyer, bench)
}

/// Whether the bench can tell the keyer to loop and to change its speed.
pub fn can_command(Keyer { description, dialect }: &Keyer, bench: &mut dyn Bench) -> bool {
    let needs = of_dialogue(&[&dialect.repeat[..], &dialect.speed].concat(), dialect, &bench.info().worked);
    first_unmet(needs, description, bench).is_none()
}

/// Whether a case keys commands or a recording.
pub fn has_dialogue(case: &Case) -> bool {
    of_steps(case, &[]).iter().any(|need| matches!(need, Need::Ear))
}

fn first_unmet(needs: Vec<Need>, keyer: &Description, bench: &mut dyn Bench) -> Option<String> {
    let info = bench.info();
    needs.into_iter().find_map(|need| match need {
        Need::Contact(line) => (!info.worked.contains(&line)).then(|| format!("the bench has no relay on {line}")),
        Need::Supply => bench.supply().is_none().then(|| "the bench has no supply".to_owned()),
        Need::Knob => bench.knob().is_none().then(|| "the bench cannot turn the speed knob".to_owned()),
        Need::Flasher => bench.flasher().is_none().then(|| "the bench cannot reprogram the keyer".to_owned()),
        Need::Ammeter => bench.ammeter().is_none().then(|| {
            "the bench has no meter for the keyer's current, and a supply's own display is too coarse".to_owned()
        }),
        Need::HostPort => bench.host_port().is_none().then(|| "the bench has no host port".to_owned()),
        Need::Ear => (!can_hear(keyer, &info.watched)).then(|| {
            "the bench hears neither a sidetone nor a signal LED, so it cannot tell that a command would stay off the air".to_owned()
        }),
    })
}

fn can_hear(keyer: &Description, watched: &[Line]) -> bool {
    watched.contains(&Line::SignalLed) || watched.contains(&Line::Sidetone) && keyer.sidetone.0 > 0.0
}

fn of_steps(case: &Case, worked: &[Line]) -> Vec<Need> {
    let speed = case.conditions.wpm.map(Step::Speed);
    speed.iter().chain(&case.test.steps).flat_map(|step| of_step(step, case, worked)).collect()
}

fn contacts(lines: &[Line]) -> Vec<Need> {
    lines.iter().copied().map(Need::Contact).collect()
}

fn of_actions(actions: &[Action], dialect: &Dialect, worked: &[Line]) -> Vec<Need> {
    let taps = [&dialect.faster[..], &dialect.slower].concat();
    let actions = dialect.spelled_out(actions, &taps);
    actions.iter().flat_map(|action| contacts(&dialect.contacts_for(action.contacts(), worked))).collect()
}

/// Only a power cycle undoes what a dialogue changes.
fn of_dialogue(actions: &[Action], dialect: &Dialect, worked: &[Line]) -> Vec<Need> {
    [of_actions(actions, dialect, worked), contacts(&Line::PADDLES), vec![Need::Supply, Need::Ear]].concat()
}

fn of_step(step: &Step, case: &Case, worked: &[Line]) -> Vec<Need> {
    let Keyer { description: keyer, dialect } = &case.keyer;
    let dialogue = |actions: Option<&Vec<Action>>| of_dialogue(actions.map_or(&[], Vec::as_slice), dialect, worked);
    match step {
        Step::Supply(_) | Step::PowerCycle => vec![Need::Supply],
        Step::Close(lines) | Step::Open(lines) | Step::Hold(Hold { contacts: lines, .. }) => contacts(lines),
        Step::Press(line) => contacts(&[*line]),
        Step::Squeeze(_) | Step::Tap(_) | Step::Send(_) => contacts(&Line::PADDLES),
        Step::Enter(_) => [contacts(&Line::PADDLES), vec![Need::Supply]].concat(),
        Step::Record(recording) => dialogue(dialect.record.get(&recording.button)),
        Step::PutBack(button) => dialogue(dialect.put_back.get(button)),
        Step::Command(_) => dialogue(Some(&vec![Action::Enter, Action::Leave])),
        Step::Loop if keyer.repeat == Repeat::Once => dialogue(Some(&dialect.repeat)),
        _ if step.uses_host_port() => vec![Need::HostPort],
        Step::Speed(speed) if case.keyer.host_can_set(*speed) => Vec::new(),
        Step::Speed(speed) if keyer.knob.position_for(*speed).is_some() => vec![Need::Knob],
        Step::Speed(speed) if *speed != keyer.wpm => dialogue(Some(&dialect.speed)),
        Step::Faster | Step::Slower => dialogue(Some(&dialect.speed)),
        Step::Measure(_) => vec![Need::Ammeter],
        Step::Knob(_) => vec![Need::Knob],
        Step::Play(1) | Step::Start(1)
            if keyer.autostart && !case.test.steps.iter().any(|step| matches!(step, Step::Stop)) =>
        {
            vec![Need::Supply]
        }
        Step::Play(button) | Step::Start(button) => contacts(&[button_line(*button)]),
        Step::Stop if keyer.autostart => of_actions(&dialect.stop, dialect, worked),
        Step::Interrupt => of_actions(&dialect.stop, dialect, worked),
        _ => Vec::new(),
    }
}

//! What a test needs of the bench.

use keyrig_bench::Bench;
use keyrig_core::keyer::{Keyer, Repeat};
use keyrig_core::line::Line;
use keyrig_core::units::Nanos;

use super::sequencer::button_line;
use crate::plan::{Case, Hold, Plan, Step};

#[derive(Clone, Copy)]
enum Need {
    Contact(Line),
    Supply,
    Knob,
    Flasher,
}

/// Why the bench cannot run a case, if it cannot.
pub fn lacking(case: &Case, plan: &Plan, bench: &mut dyn Bench) -> Option<String> {
    let info = bench.info();
    let least: Nanos = case.test.steps.iter().map(|step| step.least_length(case.keyer.description.wpm.unit())).sum();
    if let Some(longest) = info.longest_test.filter(|&longest| least > longest) {
        return Some(format!("too long for this bench, which runs tests of up to {longest}"));
    }
    let claims =
        case.test.steps.iter().flat_map(|step| if let Step::Expect(claims) = step { claims.as_slice() } else { &[] });
    let unwatched: Option<Vec<Line>> =
        claims.map(|claim| claim.unwatched(|line| info.watched.contains(&line))).collect();
    if let Some(line) = unwatched.and_then(|lines| lines.first().copied()) {
        return Some(format!("the bench does not watch {line}"));
    }
    let mut needs = Vec::new();
    needs.extend(case.configure.is_some().then_some(Need::Flasher));
    needs.extend((case.volts != plan.file.volts).then_some(Need::Supply));
    let speed = case.conditions.wpm.map(Step::Speed);
    needs.extend(speed.iter().chain(&case.test.steps).flat_map(|step| of_step(step, case, &info.worked)));
    needs.into_iter().find_map(|need| match need {
        Need::Contact(line) => (!info.worked.contains(&line)).then(|| format!("the bench has no relay on {line}")),
        Need::Supply => bench.supply().is_none().then(|| "the bench has no supply".to_owned()),
        Need::Knob => bench.knob().is_none().then(|| "the bench cannot turn the speed knob".to_owned()),
        Need::Flasher => bench.flasher().is_none().then(|| "the bench cannot reprogram the keyer".to_owned()),
    })
}

fn of_step(step: &Step, case: &Case, worked: &[Line]) -> Vec<Need> {
    let contacts = |lines: &[Line]| lines.iter().copied().map(Need::Contact).collect::<Vec<_>>();
    let paddles = || contacts(&[Line::Dit, Line::Dah]);
    // Only a power cycle undoes what a dialogue changes.
    let dialogue = |opened_by: &[Line]| [contacts(opened_by), paddles(), vec![Need::Supply]].concat();
    let Keyer { description: keyer, dialect } = &case.keyer;
    let by_command = || dialogue(dialect.commands.as_ref().map_or(&[], |commands| commands.toggle(worked)));
    match step {
        Step::Supply(_) | Step::PowerCycle => vec![Need::Supply],
        Step::Close(lines) | Step::Open(lines) | Step::Hold(Hold { contacts: lines, .. }) => contacts(lines),
        Step::Press(line) => contacts(&[*line]),
        Step::Squeeze(_) | Step::Tap(_) | Step::Send(_) => paddles(),
        Step::Enter(_) => dialogue(&[]),
        Step::Record(recording) => dialogue(&[button_line(recording.button)]),
        Step::Command(_) => by_command(),
        Step::Loop if keyer.repeat == Repeat::Once => by_command(),
        Step::Speed(speed) if keyer.knob.position_for(*speed).is_some() => vec![Need::Knob],
        Step::Speed(speed) if *speed != keyer.wpm => by_command(),
        Step::Knob(_) => vec![Need::Knob],
        Step::Play(1) | Step::Start(1)
            if keyer.autostart && !case.test.steps.iter().any(|step| matches!(step, Step::Stop)) =>
        {
            vec![Need::Supply]
        }
        Step::Play(button) | Step::Start(button) => contacts(&[button_line(*button)]),
        Step::Stop if keyer.autostart => contacts(&[dialect.stop]),
        _ => Vec::new(),
    }
}

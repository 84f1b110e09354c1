//! The waveform as plotters draws it: what is printed, and what shows where scripts do not run.

use keyrig_core::trace::{Channel, Interval, Trace};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::chart::{self, Area, Drawn, Extent, FULL_WIDTH, Figure, Key, colour, lettering};
use super::exhibit::{BYTES, Exhibit};
use super::wording::clipped;

const LANE_HEIGHT: u32 = 44;
/// About as many edges as leave room for the letters above them.
const LEGIBLE_EDGES: usize = 150;
const LETTER_WIDTH: i32 = 8;

/// The whole capture, and a close view as well where that is too crowded to read.
pub fn figures(exhibit: &Exhibit) -> Vec<Figure> {
    let Some((trace, key)) = exhibit.trace.as_ref().and_then(|trace| Some((trace, trace.channels.first()?))) else {
        return Vec::new();
    };
    let mut figures =
        vec![figure(exhibit, trace, if exhibit.is_part { "Part of the capture" } else { "Whole capture" })];
    let close = close_view(exhibit, trace, key);
    if close.length() < trace.span().length() * 0.7 {
        let title = format!("From {:.2} s to {:.2} s", close.start.as_secs(), close.end.as_secs());
        figures.push(figure(exhibit, &trace.window(close), &title));
    }
    figures
}

/// The part that is worth seeing first.
pub fn close_view(exhibit: &Exhibit, trace: &Trace, key: &Channel) -> Interval {
    let mut view = exhibit.focus(trace, key, LEGIBLE_EDGES);
    let mut pulses: Vec<_> = key.edges.windows(2).take(1000).map(|pair| pair[1] - pair[0]).collect();
    pulses.sort();
    // Long pauses would squeeze the elements together.
    if let Some(&pulse) = pulses.get(pulses.len() / 2) {
        let longest = pulse * (2.5 * LEGIBLE_EDGES as f64);
        if view.length() > longest {
            let first = key.edges.iter().find(|&&edge| edge > view.start).copied().unwrap_or(view.start);
            let first = exhibit.evidence.first_violation().filter(|&at| view.contains(at)).unwrap_or(first);
            view.start = view.start.max(first - longest * 0.15);
            view.end = view.end.min(view.start + longest);
        }
    }
    view
}

fn figure(exhibit: &Exhibit, trace: &Trace, title: &str) -> Figure {
    let size = (FULL_WIDTH, trace.channels.len() as u32 * LANE_HEIGHT + 50);
    let evidence = &exhibit.evidence;
    let legend = [
        (!evidence.offences.is_empty()).then(|| Key::new("offends a check", "band", colour::RED)),
        (!evidence.glitches.is_empty()).then(|| Key::new("glitch", "dot", colour::AMBER)),
    ];
    Figure {
        title: title.to_owned(),
        note: String::new(),
        svg: chart::svg(size, |area| draw(area, exhibit, trace)),
        legend: legend.into_iter().flatten().collect(),
    }
}

fn draw(area: &Area, exhibit: &Exhibit, trace: &Trace) -> Drawn {
    let time = Extent::NONE.with(trace.start.as_secs()).with(trace.end.as_secs()).padded(0.0);
    let mut plot = ChartBuilder::on(area)
        .margin(6)
        .margin_left(96)
        .margin_right(18)
        .x_label_area_size(38)
        .build_cartesian_2d(Axis(time.clone()), Axis(0.0..1.0))?;
    chart::axes(&mut plot, ["Time (s)", ""], [12, 0], &|at| chart::tick(*at))?;
    let ((left, top), (right, bottom)) = (plot.backend_coord(&(time.start, 1.0)), plot.backend_coord(&(time.end, 0.0)));
    let scale = f64::from(right - left) / (time.end - time.start);
    let x = |at: f64| left + (((at - time.start) * scale).round() as i32).clamp(0, right - left);
    let in_view = |start: f64, end: f64| end >= time.start && start <= time.end;

    let offences = exhibit.evidence.offences.iter().filter(|offence| in_view(offence.start_s, offence.end_s));
    for (from, to) in merged(offences.map(|offence| (x(offence.start_s), x(offence.end_s))).collect()) {
        area.draw(&Rectangle::new([(from, top), (to, bottom)], colour::RED.mix(0.2).filled()))?;
    }
    for (index, (lane, remark)) in trace.channels.iter().zip(&exhibit.remarks).enumerate() {
        let lane_top = top + index as i32 * LANE_HEIGHT as i32;
        let (high, low) = (lane_top + 18, lane_top + 38);
        let ink = if index == 0 { colour::BLUE } else { colour::GREY };
        area.draw_text(&clipped(&lane.name, 12), &lettering(colour::INK, HPos::Right), (left - 8, high + 10))?;
        if !remark.is_empty() {
            area.draw_text(remark, &lettering(colour::GREY, HPos::Right), (left - 8, high + 23))?;
        }
        let y = |active: bool| if active { high } else { low };
        let mut outline = vec![(left, y(lane.initial))];
        for (count, edge) in lane.edges.iter().enumerate() {
            let (at, before) = (x(edge.as_secs()), lane.initial ^ (count % 2 == 1));
            outline.extend([(at, y(before)), (at, y(!before))]);
        }
        outline.push((right, y(lane.last_level())));
        let outline = chart::thin_line(outline);
        area.draw(&Polygon::new([&outline[..], &[(right, low), (left, low)]].concat(), ink.mix(0.16)))?;
        area.draw(&PathElement::new(outline, ink))?;

        let letters = exhibit.evidence.letters.iter();
        let letters = letters.filter(|letter| letter.channel == lane.name && in_view(letter.start_s, letter.end_s));
        if *remark == BYTES {
            let starts: Vec<_> = letters.map(|burst| (x(burst.start_s), &burst.text)).collect();
            // Each burst is written from its start, and cut short where the next begins.
            for (&(at, text), next) in starts.iter().zip(starts.iter().skip(1).map(|next| next.0).chain([right])) {
                let room = ((next - at) / LETTER_WIDTH) as usize;
                if room > 1 {
                    area.draw_text(&clipped(text, room), &lettering(colour::INK, HPos::Left), (at, lane_top + 9))?;
                }
            }
            continue;
        }
        let placed: Vec<_> = letters.map(|letter| ((x(letter.start_s) + x(letter.end_s)) / 2, &letter.text)).collect();
        // Some of the letters would read as another text, so a crowded lane gets none.
        if placed.windows(2).all(|pair| pair[1].0 - pair[0].0 >= LETTER_WIDTH) {
            for (middle, text) in placed {
                area.draw_text(text, &lettering(colour::INK, HPos::Center), (middle, lane_top + 9))?;
            }
        }
    }
    let glitches = exhibit.evidence.glitches.iter().filter(|&&[start, end]| in_view(start, end));
    let mut places: Vec<i32> = glitches.map(|glitch| x(glitch[0])).collect();
    places.dedup_by_key(|place| *place / 3);
    places.into_iter().try_for_each(|place| area.draw(&Circle::new((place, top + 42), 3, colour::AMBER.filled())))
}

/// Spans of pixels, each wide enough to see, with those that touch made one.
fn merged(mut spans: Vec<(i32, i32)>) -> Vec<(i32, i32)> {
    spans.sort_unstable();
    let mut merged: Vec<(i32, i32)> = Vec::new();
    for (from, to) in spans.into_iter().map(|(from, to)| (from, to.max(from + 2))) {
        match merged.last_mut() {
            Some(last) if from <= last.1 => last.1 = last.1.max(to),
            _ => merged.push((from, to)),
        }
    }
    merged
}

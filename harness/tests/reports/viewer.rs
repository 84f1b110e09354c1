//! The waveform viewer, worked with the events that a mouse and a keyboard send.

use serde_json::json;

use crate::browser;
use crate::common::Scratch;
use crate::stored::{Stored, paris};

const SESSION: &str = r#"
    const viewer = document.querySelector(".waveform").viewer, canvas = viewer.canvas, seen = {};
    const readout = () => document.querySelector(".viewer output").textContent;
    const press = key => canvas.dispatchEvent(new KeyboardEvent("keydown", { key }));
    const place = seconds => ({
        clientX: canvas.getBoundingClientRect().left + LEFT + (seconds / viewer.data.step_s - viewer.from) / viewer.span * viewer.width,
        clientY: canvas.getBoundingClientRect().top + 30,
    });
    const mouse = (type, seconds, more) => canvas.dispatchEvent(new PointerEvent(type, { ...place(seconds), ...more }));

    seen.edges = viewer.lanes[0].edges.length;
    seen.jumps = ["n", "n", "n", "p"].map(key => (press(key), readout().split(":").slice(0, 2).join(":")));

    press("0");
    let strokes = 0;
    const fill = viewer.fill;
    viewer.fill = (...shape) => { strokes++; fill.apply(viewer, shape); };
    viewer.draw();
    seen.few_strokes = strokes > 500 && strokes < 5000;

    viewer.show(0, 4 / viewer.data.step_s);
    mouse("pointermove", 1.2);
    seen.cursor = readout();
    mouse("pointerdown", 1.002, { shiftKey: true });
    mouse("pointermove", 1.658);
    mouse("pointerup", 1.658);
    seen.ruler = readout();

    mouse("pointerdown", 3);
    mouse("pointermove", 1);
    mouse("pointerup", 1);
    seen.dragged_to = Math.round(viewer.from * viewer.data.step_s * 10) / 10;
    canvas.dispatchEvent(new WheelEvent("wheel", { ...place(4), deltaY: -100, ctrlKey: true }));
    seen.zoomed_in = viewer.span * viewer.data.step_s < 3;

    document.querySelector("a[data-at]").click();
    seen.linked = readout().split(" · ")[0];
    return seen;
"#;

#[test]
fn a_hundred_thousand_edges_can_be_zoomed_panned_measured_and_searched_for_violations() {
    let scratch = Scratch::new();
    // The first dit of words 100 and 3,000 is too long. A word lasts 3 s.
    let long =
        |mark, length| length + [(1_400, 9_000), (42_000, 12_000)].iter().find(|it| it.0 == mark).map_or(0, |it| it.1);
    scratch.write("long.vcd", paris(3_572, 60_000, long));
    let report = Stored::make(&scratch, "out", &["analyze", "long.vcd"], 1).read("report.html");
    assert!(report.len() < 3_000_000, "{}", report.len());
    let (first, second) = ("1 of 2: Dit at 301.000000 s, 69.000 ms", "2 of 2: Dit at 9001.009000 s, 72.000 ms");
    let expected = json!({
        "edges": 100_016,
        "jumps": [first, second, first, second],
        "few_strokes": true,
        "cursor": "KEY active for 180.000 ms · from 1.120000 s · dah of 3.000 units (2.85 to 3.15)",
        "ruler": "660.000 ms from 1.000000 s to 1.660000 s",
        "dragged_to": 2,
        "zoomed_in": true,
        "linked": "KEY active for 72.000 ms",
    });
    assert_eq!(browser::evaluate(&scratch, &report, SESSION), expected);
}

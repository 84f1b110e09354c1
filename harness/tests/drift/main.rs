//! Soaks, `keyrig drift` and `keyrig calibrate`, as a user runs them.
//!
//! A coefficient is to be recovered within 2 %. Margins that are tighter than that, and those of lags
//! and turnovers, come from no principle: they pin what is reached today on seeded data.

#[path = "../common/mod.rs"]
mod common;

mod calibrate;
mod captures;
mod logs;
mod resume;
mod soak;
mod synthetic;

/// Holds a number of a JSON object within `margin` of `wanted`.
#[track_caller]
fn assert_near(found: &serde_json::Value, wanted: f64, margin: f64) {
    assert!(found.as_f64().is_some_and(|found| (found - wanted).abs() <= margin), "{found} is not {wanted} ± {margin}");
}

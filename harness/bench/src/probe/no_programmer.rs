//! Takes the place of `programmer` in a build without the `probe` feature.

use keyrig_core::error::{Error, Result};

use crate::image::Image;

/// There can be none.
pub enum Programmer {}

impl Programmer {
    /// Says how to get a build that has the feature.
    pub fn find(_selector: Option<&str>) -> Result<Self> {
        Err(not_built_in())
    }

    /// Says the same.
    pub fn list() -> Result<Vec<String>> {
        Err(not_built_in())
    }

    /// Cannot be called.
    pub fn name(&self) -> String {
        match *self {}
    }

    /// Cannot be called.
    pub fn program(&self, _: &Image) -> Result<()> {
        match *self {}
    }
}

fn not_built_in() -> Error {
    Error::input(
        "debug probe",
        "this keyrig was built without its `probe` feature",
        "build it with `--features probe`, or make a UF2 with `keyrig image` and copy that to the Pico",
    )
}

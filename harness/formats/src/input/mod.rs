//! The one place where users' text files are decoded and parsed.

mod table;
mod text;
mod workbook;
mod yaml;

pub use keyrig_core::text::excerpt;
pub(crate) use table::{Row, Table};
pub use text::{Lines, read_text};
pub(crate) use workbook::{Sheet, sheets};
pub use yaml::{did_you_mean, folded, parse_yaml, place_of, value_at};
pub(crate) use yaml::{parse_yaml_up_to, version_of};

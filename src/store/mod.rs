//! The files that varifront writes, and reads back.

mod field;
mod header;
mod journal;
mod log;
mod result;
mod stored_run;

use std::path::{Path, PathBuf};

pub use field::{write_field, write_ray_table};
pub use header::Header;
pub use journal::Journal;
pub use log::{Log, put, take};
pub use result::{events_sheet, write_result};
#[cfg(feature = "python")]
pub use result::{write_fronts, write_values};
pub use stored_run::StoredRun;

/// The version of results, journals and campaigns. A release reads its own and all earlier ones.
pub const FORMAT_VERSION: u32 = 1;

/// `run.npz` with the ending `png` is `run.png`.
pub fn beside(result: &Path, ending: &str) -> PathBuf {
    result.with_extension(ending)
}

/// Whether two paths lead to one existing file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

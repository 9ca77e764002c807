//! The files that varifront writes, and reads back.

mod field;
mod header;
mod journal;
mod lease;
mod log;
mod result;
mod stored_run;

use std::path::{Path, PathBuf};

pub use field::{write_field, write_ray_table};
pub use header::Header;
pub use journal::{Journal, StoredJournal};
pub use lease::{Lease, second_writer};
pub use log::{Log, keep_a_copy, put, take};
pub use result::{events_sheet, write_result};
#[cfg(feature = "python")]
pub use result::{write_fronts, write_values};
pub use stored_run::StoredRun;

use crate::error::{Result, require};

/// The version of results, journals and campaigns. A release reads its own and all earlier ones.
pub const FORMAT_VERSION: u32 = 2;

/// `run.npz` with the ending `png` is `run.png`.
pub fn beside(result: &Path, ending: &str) -> PathBuf {
    result.with_extension(ending)
}

/// `NAME.tag.ending`, then `NAME.tag-2.ending`, and so on.
pub fn numbered(file: &Path, tag: &str, ending: &str) -> impl Iterator<Item = PathBuf> {
    (1_u32..).map(move |number| {
        beside(
            file,
            &if number == 1 { format!("{tag}.{ending}") } else { format!("{tag}-{number}.{ending}") },
        )
    })
}

/// The first of those names that is free.
pub fn unused_name(file: &Path, tag: &str, ending: &str) -> PathBuf {
    numbered(file, tag, ending).find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

pub fn require_known_version(version: u64, file: &Path) -> Result<()> {
    require!(
        version <= FORMAT_VERSION.into(),
        "{} has format version {version}; upgrade varifront to read it",
        file.display()
    );
    Ok(())
}

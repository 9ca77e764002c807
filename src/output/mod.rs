//! Writing files, whatever they hold: all at once or not at all, as tables or as arrays.

mod atomic;
mod files;
mod npz;
mod sheet;

pub use atomic::{Temporary, write_atomically, write_text};
pub use files::{Files, remove_outdated, start_of};
pub use npz::NpzWriter;
pub(crate) use sheet::cells;
pub use sheet::{Cell, Sheet};

//! Writing files, whatever they hold: all at once or not at all, as tables or as arrays.

mod atomic;
mod npz;
mod sheet;

pub use atomic::{require_writable, write_atomically, write_text};
pub use npz::NpzWriter;
pub(crate) use sheet::cells;
pub use sheet::{Cell, Sheet};

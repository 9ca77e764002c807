//! Reading users' files, however they were saved.
//!
//! A file becomes an [`Array`] or a [`Table`], with a [`Reading`] that says how. What is not clear is an error.

mod archive;
mod array;
mod axis;
mod choice;
mod file;
mod json;
mod lent;
mod matrix;
mod missing;
mod names;
mod numbers;
mod options;
mod picture;
mod reading;
mod source;
mod table;
mod text;
mod workbook;

pub use archive::Npz;
pub use array::{Array, Dimension, Places};
pub use axis::{counts, even_axis, rounded_axis};
pub use file::{UserFile, grid_of_array, read_table};
pub use json::Document;
#[cfg(feature = "python")]
pub use lent::{LentFile, lend};
pub use lent::{exists, is_placeholder};
pub use matrix::Matrix;
pub use names::{Meaning, Name, first_is_z, lengths_differ, words};
pub use numbers::{MOST_VALUES, require_finite};
pub use options::{
    expand_options_files, parse_options, parse_shared_options, read_options, read_shared_options,
};
pub use reading::{Reading, quoted, rounded};
pub use table::{Dialect, Table};

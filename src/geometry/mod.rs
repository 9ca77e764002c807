//! The kinds of front. Each is a folder here, and nothing outside this module names one.

mod barriers;
mod checks;
mod findings;
mod interface;
mod line_stiffness;
mod list;
mod pooling;
mod resolution;
mod setup;
mod stages;
mod stiffness;

mod contact;
mod penny;
mod straight;

pub use checks::Checks;
pub use findings::{Conclusion, Findings, Fronts, History, Published, Quantity, Record};
pub use interface::{End, Geometry, Observer, Setup, Specimen};
pub use list::{GEOMETRIES, geometry_of};
pub use penny::{Points, ReleaseRate};
pub use pooling::{Kept, Pooled, Pooling, Rows, Run, Runs, Scalars};
pub use resolution::MOST_POINTS;
pub use stages::{MOST_STEPS, require_same_start};

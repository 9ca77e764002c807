//! Many realizations over MPI: a plan, a folder that keeps every finished run, and their statistics.

mod dispatch;
mod estimate;
mod export;
mod folder;
mod manifest;
mod older;
mod outcome;
mod plan;
mod records;
mod report;
mod statistics;
mod tally;
mod watch;

pub use dispatch::{first_rank_where, from_first_rank, lead, rank_and_size, serve};
pub use estimate::estimate;
pub use export::export;
pub use folder::Folder;
pub use plan::{Campaign, Plan, Task};
#[cfg(feature = "python")]
pub use statistics::tables;
pub use statistics::{declare_summary, summarise};
pub use tally::warnings_of_runs;
pub use watch::{Loss, watched};

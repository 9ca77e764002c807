//! Choosing the one rank that writes a result, when a launcher starts the same run on several.
//!
//! The ranks do not use MPI for it, since a launcher lets each join only once, and some let none. The first to take a
//! [`Lease`] beside the result runs, and the others wait for it. For a rank that comes later still, the summary notes who
//! wrote it.

use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Status, warn};
use crate::error::Result;
use crate::interrupt;
use crate::job::{Destination, summary_at};
use crate::output::write_text;
use crate::petsc::Launch;
use crate::store::Lease;

/// How long the other ranks hold back, so that rank 0 is the writer as a rule.
const HEAD_START: Duration = Duration::from_millis(300);
const PAUSE: Duration = Duration::from_millis(100);
/// The key of a summary that holds its [`Writer`].
const WRITER_KEY: &str = "writer";

static STARTED: LazyLock<SystemTime> = LazyLock::new(SystemTime::now);

#[derive(Serialize, Deserialize)]
struct Writer {
    launch: Option<String>,
    rank: usize,
}

/// For the program to call as it starts.
pub fn note_the_start() {
    LazyLock::force(&STARTED);
}

/// Does the `work` that writes to `destination`, unless another rank of this launch does.
pub fn on_one_rank(
    destination: Destination,
    work: impl FnOnce(Destination) -> Result<Status>,
) -> Result<Status> {
    let Some(launch) = Launch::among_several() else { return work(destination) };
    let summary = destination.summary.clone();
    let this = Writer { launch: launch.identifier.clone(), rank: launch.rank };
    if this.rank > 0 {
        std::thread::sleep(HEAD_START);
    }
    let (_claim, seen) = wait_for_claim(&destination.out, &this)?;
    let is_other_rank = |writer: &Writer| writer.launch == this.launch && writer.rank != this.rank;
    if let Some(owner) = seen.into_iter().chain(noted_writer(&summary, &this)).find(is_other_rank) {
        // Of many ranks, one or two say it.
        if this.rank == 0 || this.rank + 1 == launch.fewest_tasks() {
            warn([format!(
                "a run uses one process, so rank {} alone writes {}; give each rank its own --out, or use \
                 `varifront campaign`",
                owner.rank,
                destination.out.display()
            )]);
        }
        return Ok(Status::Complete);
    }
    let status = work(destination)?;
    // Without this note, a late rank would only repeat the run.
    if let Some(mut json) = summary_at(&summary) {
        json[WRITER_KEY] = json!(this);
        let _ = write_text(&summary, &format!("{json:#}\n"));
    }
    Ok(status)
}

/// Takes the claim to a result. Also returns the writer that it had to wait for, if any.
fn wait_for_claim(out: &Path, this: &Writer) -> Result<(Option<Lease>, Option<Writer>)> {
    let path = out.with_extension("varifront-claim");
    let mut claim = Lease::try_take(&path, json!(this))?;
    loop {
        let holder = match claim {
            Ok(lease) => return Ok((Some(lease), None)),
            Err(holder) => serde_json::from_value::<Writer>(holder.note).ok(),
        };
        while Lease::is_held(&path) {
            interrupt::check()?;
            std::thread::sleep(PAUSE);
        }
        if holder.as_ref().is_some_and(|holder| holder.launch == this.launch && holder.rank != this.rank) {
            return Ok((None, holder));
        }
        claim = Lease::try_take(&path, json!(this))?;
    }
}

/// The writer that a summary names. Where launches cannot be told apart, as under MPICH's `mpiexec`, it counts only if it
/// was still at work when this process started.
fn noted_writer(summary: &Path, this: &Writer) -> Option<Writer> {
    let is_recent =
        summary.metadata().and_then(|file| file.modified()).is_ok_and(|written| written >= *STARTED);
    let writer = serde_json::from_value(summary_at(summary)?.get(WRITER_KEY)?.clone()).ok();
    writer.filter(|_| this.launch.is_some() || is_recent)
}

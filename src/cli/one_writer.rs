//! Choosing the one rank that writes a result, when a launcher starts the same run on several.
//!
//! The ranks do not use MPI for it, since a launcher lets each join only once, and some let none. The first to lock a
//! file beside the result runs, and the others wait for it. For a rank that comes later still, the summary notes who
//! wrote it.

use std::fs::{self, File, TryLockError};
use std::io::Read;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Status, warn};
use crate::error::{IoContext, Result};
use crate::job::Destination;
use crate::output::{require_writable, write_text};
use crate::petsc::Launch;

/// How long the other ranks hold back, so that rank 0 is the writer as a rule.
const HEAD_START: Duration = Duration::from_millis(300);
/// The key of a summary that holds its [`Writer`].
const WRITER_KEY: &str = "writer";

#[derive(Serialize, Deserialize)]
struct Writer {
    launch: Option<String>,
    rank: usize,
}

/// Does the `work` that writes to `destination`, unless another rank of this launch does.
pub fn on_one_rank(
    destination: Destination,
    work: impl FnOnce(Destination) -> Result<Status>,
) -> Result<Status> {
    let Some(launch) = Launch::among_several() else { return work(destination) };
    require_writable(&destination.out)?;
    let summary = destination.summary.clone();
    let this = Writer { launch: launch.identifier.clone(), rank: launch.rank };
    if this.rank > 0 {
        std::thread::sleep(HEAD_START);
    }
    let mut claim = Claim::wait_for(&destination.out)?;
    if let Some(owner) = claim.earlier_writer(&this, &summary).filter(|writer| writer.rank != this.rank) {
        // Of many ranks, one or two say it.
        if this.rank == 0 || this.rank + 1 == launch.fewest_tasks() {
            warn(&[format!(
                "a run uses one process, so rank {} alone writes {}; give each rank its own --out, or use \
                 `varifront campaign`",
                owner.rank,
                destination.out.display()
            )]);
        }
        return Ok(Status::Complete);
    }
    claim.sign(&this)?;
    let status = work(destination)?;
    note_in_summary(&summary, &this);
    Ok(status)
}

/// A locked file that holds the [`Writer`] of a result while it runs.
struct Claim {
    file: File,
    path: PathBuf,
    has_waited: bool,
    /// False once another rank has removed the file, whose name may then belong to a newer claim.
    is_named: bool,
}

impl Claim {
    fn wait_for(out: &Path) -> Result<Self> {
        let path = out.with_extension("varifront-claim");
        let mut options = File::options();
        let file =
            options.read(true).write(true).create(true).truncate(false).open(&path).doing("write", &path)?;
        // On a file system without locks, the head start and the signature still decide.
        let has_waited = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        if has_waited {
            file.lock().doing("lock", &path)?;
        }
        let is_named = file.metadata().is_ok_and(|file| file.nlink() > 0);
        Ok(Self { file, path, has_waited, is_named })
    }

    /// The rank of this launch that has taken the result, if any has.
    fn earlier_writer(&mut self, this: &Writer, summary: &Path) -> Option<Writer> {
        let mut signature = Vec::new();
        let _ = self.file.read_to_end(&mut signature);
        // Where launches cannot be told apart, only a writer that was seen at work counts.
        let is_of_this_launch = |writer: &Writer, was_seen: bool| {
            writer.launch == this.launch && (this.launch.is_some() || was_seen)
        };
        let signed = serde_json::from_slice(&signature).ok();
        if let Some(writer) = signed.filter(|writer| is_of_this_launch(writer, self.has_waited)) {
            // The claim is that writer's to remove.
            self.is_named = false;
            return Some(writer);
        }
        let noted = serde_json::from_value(read_json(summary)?.get(WRITER_KEY)?.clone()).ok();
        noted.filter(|writer| is_of_this_launch(writer, false))
    }

    fn sign(&mut self, writer: &Writer) -> Result<()> {
        let signature = serde_json::to_vec(writer).doing("write", &self.path)?;
        self.file.set_len(0).and_then(|()| self.file.write_all_at(&signature, 0)).doing("write", &self.path)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.is_named {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn read_json(path: &Path) -> Option<Value> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

/// Without the note, a late rank would only repeat the run.
fn note_in_summary(path: &Path, writer: &Writer) {
    if let Some(Value::Object(mut summary)) = read_json(path) {
        summary.insert(WRITER_KEY.into(), serde_json::json!(writer));
        let _ = write_text(path, &format!("{:#}\n", Value::Object(summary)));
    }
}

//! The right to be the one writer of a result or of a campaign, on file systems with or without locks.
//!
//! Lustre often has no `flock`, or one that holds within a node only. But a file can be created exclusively everywhere.
//! So the writer makes one that names its process, and touches it every second. On the same machine, the process shows
//! whether the writer lives. From another, the touches do.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{Error, IoContext, Result, invalid};
use crate::interrupt::{Transient, process_exists};

const TOUCH_EVERY: Duration = Duration::from_secs(1);
/// A writer on another machine is dead if it is watched for so long without a touch, or if its last is so old that no
/// difference between clocks explains it.
const PATIENCE: Duration = Duration::from_secs(10);
const SURELY_DEAD: Duration = Duration::from_secs(3600);
/// A process that was just killed is gone after so many pauses.
const PAUSES: u32 = 20;
const PAUSE: Duration = Duration::from_millis(25);

pub struct Lease {
    file: Transient,
    inode: u64,
    /// Dropping it ends the thread that touches the file.
    _keeps_touching: Sender<()>,
    /// Whether the last writer was killed, and so may have left temporary files.
    pub follows_a_kill: bool,
}

/// The content of a lease's file.
#[derive(Default, Serialize, Deserialize)]
pub struct Holder {
    machine: Option<String>,
    process: u32,
    /// When that process started, since its id may be used again.
    started: Option<String>,
    /// That of the file, since a copy of it holds nothing.
    inode: u64,
    /// Whatever the holder wants others to know.
    pub note: Value,
}

impl Lease {
    /// The lease on writing `log`, or an error if another process has it.
    pub fn on(log: &Path) -> Result<Self> {
        for _ in 0..PAUSES {
            match Self::try_take(&Self::file_of(log), Value::Null)? {
                Ok(lease) => return Ok(lease),
                Err(holder) if holder.is_on_this_machine() => thread::sleep(PAUSE),
                Err(_) => break,
            }
        }
        Err(second_writer(log))
    }

    /// Whether a living process has the lease on `log`.
    pub fn is_held_on(log: &Path) -> bool {
        Self::is_held(&Self::file_of(log))
    }

    /// The same for the lease whose file is `path`.
    pub fn is_held(path: &Path) -> bool {
        living_holder(path).is_some()
    }

    fn file_of(log: &Path) -> PathBuf {
        log.with_extension("varifront-lock")
    }

    /// Takes the lease whose file is `path`, or returns who has it.
    pub fn try_take(path: &Path, note: Value) -> Result<Result<Self, Holder>> {
        let mut follows_a_kill = false;
        let mut file = loop {
            match File::create_new(path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                created => break created.doing("write", path)?,
            }
            let found = stamp(path);
            if let Some(holder) = living_holder(path) {
                return Ok(Err(holder));
            }
            // Another process may have broken the same lease meanwhile, and taken its own.
            if stamp(path) == found {
                follows_a_kill |= found.is_some();
                crate::output::remove_outdated(path)?;
            }
        };
        let transient = Transient::new(path.to_owned());
        let inode = file.metadata().doing("write", path)?.ino();
        let process = std::process::id();
        let holder = Holder { machine: this_machine(), process, started: start_of(process), inode, note };
        file.write_all(&serde_json::to_vec(&holder).doing("write", path)?).doing("write", path)?;
        // NFS shows others what is written when a handle is closed.
        drop(file.try_clone());
        let (sender, receiver) = mpsc::channel();
        let touch = move || {
            while receiver.recv_timeout(TOUCH_EVERY) == Err(RecvTimeoutError::Timeout) {
                let _ = file.set_modified(SystemTime::now());
            }
        };
        thread::Builder::new().spawn(touch).doing("write", path)?;
        Ok(Ok(Self { file: transient, inode, _keeps_touching: sender, follows_a_kill }))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if stamp(self.file.path()).is_none_or(|(inode, _)| inode != self.inode) {
            self.file.disown();
        }
    }
}

impl Holder {
    fn is_on_this_machine(&self) -> bool {
        self.machine.is_some() && self.machine == this_machine()
    }
}

pub fn second_writer(log: &Path) -> Error {
    invalid!("another varifront is writing {}; wait for it to end, or choose another --out", log.display())
}

fn living_holder(path: &Path) -> Option<Holder> {
    let first = stamp(path)?;
    let watched = Instant::now();
    loop {
        let now = stamp(path)?;
        // It cannot be read for the moment between its creation and its first line.
        let holder: Holder = serde_json::from_slice(&fs::read(path).ok()?).unwrap_or_default();
        if holder.is_on_this_machine() {
            let is_alive = match start_of(holder.process) {
                Some(started) => Some(started) == holder.started,
                // The processes of other users may be hidden.
                None => process_exists(holder.process),
            };
            return (is_alive && holder.inode == now.0).then_some(holder);
        }
        if now != first {
            return Some(holder);
        }
        if watched.elapsed() > PATIENCE || now.1.elapsed().is_ok_and(|age| age > SURELY_DEAD) {
            return None;
        }
        thread::sleep(PAUSE);
    }
}

/// A file's inode and last touch. Opening it makes a network's file system ask its server.
fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let found =
        File::open(path).and_then(|file| file.metadata()).or_else(|_| path.symlink_metadata()).ok()?;
    Some((found.ino(), found.modified().ok()?))
}

/// What is the same for processes that can see each other: the boot of the kernel, and the container.
fn this_machine() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{} {}", boot.trim(), fs::read_link("/proc/self/ns/pid").ok()?.display()))
}

/// The tick at which a process started, or a word that is none if it has ended but has not been waited for.
fn start_of(process: u32) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let fields: Vec<&str> = status.rsplit_once(')')?.1.split_whitespace().collect();
    Some(if fields.first() == Some(&"Z") { "ended" } else { fields.get(19)? }.to_owned())
}

//! The steps of a run in progress, streamed to `NAME.partial` beside its result.
//!
//! The first record of this [`Log`] is the [`Header`] as JSON. Each other is a step: its columns, its number of
//! events, their columns, and its front if that is kept, all as little-endian `f64`.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{Header, Log, put, take};
use crate::columns::{Columns, from_values, values_of};
use crate::error::{IoContext, Result, invalid};
use crate::geometry::geometry_of;
use crate::history::Step;

/// The first front is written, and then one this often, even if it is not kept, for a resumed run to start from.
const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);

pub struct Journal {
    log: Log,
    pub header: Option<Header>,
    /// Those of the header's geometry.
    columns: &'static Columns,
    /// The steps so far. Only the last has its front.
    pub steps: Vec<Step>,
    offsets: Vec<u64>,
    checkpointed: Instant,
    record: Vec<u8>,
}

impl Journal {
    /// Locks the journal, and reads what an earlier run left there up to its last front. `columns` serve if that
    /// is nothing.
    pub fn open(path: &Path, mut columns: &'static Columns) -> Result<Self> {
        let mut log = Log::lock(path)?;
        let mut header = None;
        let mut steps = Vec::new();
        let mut offsets = Vec::new();
        let mut usable = 0;
        let mut last_front = Vec::new();
        let damaged = || invalid!("{} is damaged; delete it and start afresh", path.display());
        log.scan(|offset, record| {
            if header.is_none() {
                let stored = header.insert(Header::decode(record).ok_or_else(damaged)?);
                columns = geometry_of(&stored.case).map_err(|_| damaged())?.columns();
                return Ok(());
            }
            let mut step = decode(record, columns).ok_or_else(damaged)?;
            if !step.front.is_empty() {
                usable = steps.len() + 1;
                last_front = std::mem::take(&mut step.front);
            }
            steps.push(step);
            offsets.push(offset);
            Ok(())
        })?;
        log.truncate(offsets.get(usable).copied())?;
        steps.truncate(usable);
        offsets.truncate(usable);
        if let Some(last) = steps.last_mut() {
            last.front = last_front;
        }
        Ok(Self { log, header, columns, steps, offsets, checkpointed: Instant::now(), record: Vec::new() })
    }

    /// The header of the journal at `path`, if there is one with a step to resume from. The first step has its front.
    pub fn header_of(path: &Path) -> Option<Header> {
        let mut header = None;
        let mut records = 0;
        let scanned = Log::read(path).ok()?.scan(|_, record| {
            if records == 0 {
                header = Header::decode(record);
            }
            records += 1;
            Ok(())
        });
        header.filter(|_| scanned.is_ok() && records > 1)
    }

    pub fn path(&self) -> &Path {
        self.log.path()
    }

    /// Empties the journal for a new run.
    pub fn restart(&mut self, header: &Header) -> Result<()> {
        self.log.truncate(Some(0))?;
        self.log.append(&serde_json::to_vec(header).doing("write", self.path())?)?;
        self.columns = geometry_of(&header.case)?.columns();
        self.header = Some(header.clone());
        self.steps.clear();
        self.offsets.clear();
        Ok(())
    }

    /// Adds a step, with its front on the disk if it is to be kept.
    pub fn append(&mut self, step: Step, keep_front: bool) -> Result<()> {
        self.record.clear();
        put(&mut self.record, &values_of(&step, self.columns.steps()));
        put(&mut self.record, &[step.events.len() as f64]);
        step.events.iter().for_each(|event| put(&mut self.record, &values_of(event, self.columns.events)));
        if keep_front || self.steps.is_empty() || self.checkpointed.elapsed() > CHECKPOINT_EVERY {
            put(&mut self.record, &step.front);
            self.checkpointed = Instant::now();
        }
        self.offsets.push(self.log.append(&self.record)?);
        if let Some(last) = self.steps.last_mut() {
            last.front = Vec::new();
        }
        self.steps.push(step);
        Ok(())
    }

    /// The front of a step that kept it, or of the last.
    pub fn front(&mut self, index: usize) -> io::Result<Vec<f64>> {
        if index + 1 == self.steps.len() {
            return Ok(self.steps[index].front.clone());
        }
        let front = decode(self.log.record(self.offsets[index])?, self.columns).map(|step| step.front);
        front
            .filter(|front| !front.is_empty())
            .ok_or_else(|| io::Error::other("a front is missing from the journal"))
    }

    /// Visits each front on the disk, with the index of its step.
    pub fn for_each_front(&mut self, mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        let path = self.path().to_owned();
        for (index, &offset) in self.offsets.iter().enumerate() {
            let step = decode(self.log.record(offset).doing("read", &path)?, self.columns);
            step.filter(|step| !step.front.is_empty()).inspect(|step| visit(index, &step.front));
        }
        Ok(())
    }

    pub fn remove(&self) -> Result<()> {
        std::fs::remove_file(self.path()).doing("remove", self.path())
    }
}

fn decode(mut record: &[u8], columns: &Columns) -> Option<Step> {
    let mut step: Step = from_values(&take(&mut record, columns.steps().count())?, columns.steps());
    for _ in 0..take(&mut record, 1)?[0] as usize {
        step.events.push(from_values(&take(&mut record, columns.events.len())?, columns.events));
    }
    let points = record.len() / 8;
    step.front = take(&mut record, points)?;
    Some(step)
}

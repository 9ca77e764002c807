//! The steps of a run in progress, streamed to `NAME.partial` beside its result.
//!
//! This [`Log`] starts with the [`Opening`] as JSON, twice, since without it no step means anything. Each other record is a
//! step: its columns, its number of events, their columns, and its front if that is kept, all as little-endian `f64`.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{FORMAT_VERSION, Header, Log, put, require_known_version, take};
use crate::columns::{Column, Columns, values_of};
use crate::error::{IoContext, Result, invalid};
use crate::geometry::{Fronts, geometry_of};
use crate::history::{Event, Step};
use crate::output::start_of;

/// The first front is written, and then one this often, even if it is not kept, for a resumed run to start from.
const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);

/// Format version 1 has the header alone, and once.
#[derive(Serialize, Deserialize)]
struct Opening {
    format_version: Option<u32>,
    #[serde(flatten)]
    header: Header,
    provenance: Option<Value>,
    step_columns: Option<Vec<String>>,
    event_columns: Option<Vec<String>>,
}

/// The column that each value of a record goes to.
struct Layout {
    steps: Vec<&'static Column<Step>>,
    events: Vec<&'static Column<Event>>,
}

impl Layout {
    fn of(columns: &Columns) -> Self {
        Self { steps: columns.steps().collect(), events: columns.events.iter().collect() }
    }

    fn stored(opening: &Opening) -> Option<Self> {
        fn named<T>(
            mut all: Vec<&'static Column<T>>,
            names: &Option<Vec<String>>,
        ) -> Option<Vec<&'static Column<T>>> {
            let Some(names) = names else {
                all.retain(|column| column.since == 1);
                return Some(all);
            };
            names.iter().map(|name| all.iter().copied().find(|column| column.name == name)).collect()
        }
        let all = Self::of(geometry_of(&opening.header.case).ok()?.columns);
        Some(Self {
            steps: named(all.steps, &opening.step_columns)?,
            events: named(all.events, &opening.event_columns)?,
        })
    }

    fn decode(&self, mut record: &[u8]) -> Option<Step> {
        fn row<T: Default>(record: &mut &[u8], columns: &[&Column<T>]) -> Option<T> {
            let mut row = T::default();
            columns
                .iter()
                .zip(take(record, columns.len())?)
                .for_each(|(column, value)| (column.set)(&mut row, value));
            Some(row)
        }
        let mut step: Step = row(&mut record, &self.steps)?;
        for _ in 0..take(&mut record, 1)?[0] as usize {
            step.events.push(row(&mut record, &self.events)?);
        }
        let points = record.len() / 8;
        step.front = take(&mut record, points)?;
        Some(step)
    }

    /// The front in a step's record, which is empty if it was not kept.
    fn front(&self, log: &mut Log, offset: u64) -> Result<Vec<f64>> {
        let step = self.decode(log.record(offset)?);
        step.map(|step| step.front).ok_or_else(|| log.changed())
    }
}

/// A journal that is being written.
pub struct Journal {
    log: Log,
    layout: Layout,
    /// The steps so far. Only the last has its front.
    pub steps: Vec<Step>,
    offsets: Vec<u64>,
    checkpointed: Instant,
    record: Vec<u8>,
}

impl Journal {
    /// A new journal with the steps that `fill` adds. Only then does it take the place of the one at `path`, which lives on
    /// as `aside` if that is given.
    pub fn create(
        path: &Path,
        header: &Header,
        aside: Option<&Path>,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Self> {
        let layout = Layout::of(geometry_of(&header.case)?.columns);
        let opening = Opening {
            format_version: Some(FORMAT_VERSION),
            header: header.clone(),
            provenance: Some(header.provenance()),
            step_columns: Some(layout.steps.iter().map(|column| column.name.into()).collect()),
            event_columns: Some(layout.events.iter().map(|column| column.name.into()).collect()),
        };
        let opening = serde_json::to_vec(&opening).doing("write", path)?;
        let (mut log, temporary) = Log::beside(path)?;
        log.append(&opening)?;
        log.append(&opening)?;
        let mut journal = Self {
            log,
            layout,
            steps: Vec::new(),
            offsets: Vec::new(),
            checkpointed: Instant::now(),
            record: Vec::new(),
        };
        fill(&mut journal)?;
        journal.log.put_in_place(temporary, aside).map(|()| journal)
    }

    /// Adds a step, with its front on the disk if it is to be kept.
    pub fn append(&mut self, step: Step, keep_front: bool) -> Result<()> {
        self.record.clear();
        put(&mut self.record, &values_of(&step, self.layout.steps.iter().copied()));
        put(&mut self.record, &[step.events.len() as f64]);
        step.events
            .iter()
            .for_each(|event| put(&mut self.record, &values_of(event, self.layout.events.iter().copied())));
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
        let front = self.layout.front(&mut self.log, self.offsets[index]).map_err(io::Error::other)?;
        if front.is_empty() {
            Err(io::Error::other("a front is missing from the journal"))
        } else {
            Ok(front)
        }
    }

    pub fn remove(&self) -> Result<()> {
        std::fs::remove_file(self.log.path()).doing("remove", self.log.path())
    }
}

/// What an earlier run left in its journal. Reading it changes nothing.
pub struct StoredJournal {
    pub log: Log,
    /// With its layout, unless it is lost, or was never written whole.
    opening: Option<(Header, Layout)>,
    /// Up to the last front before any damage. Only the last has its front.
    pub steps: Vec<Step>,
    /// The step and the offset of each record that has a front.
    fronts: Vec<(usize, u64)>,
}

impl StoredJournal {
    pub fn read(path: &Path) -> Result<Self> {
        let mut log = Log::read(path)?;
        let mut opening: Option<(Header, Layout)> = None;
        let mut steps = Vec::new();
        let mut fronts = Vec::new();
        let mut last_front = Vec::new();
        let mut has_gap = false;
        let unknown =
            || invalid!("{} is not a journal that this version of varifront can read", path.display());
        log.scan(is_opening, |offset, record, follows_a_loss| {
            if is_opening(record) && steps.is_empty() {
                let json: Value = serde_json::from_slice(record).map_err(|_| unknown())?;
                require_known_version(json["format_version"].as_u64().unwrap_or(1), path)?;
                let read: Opening = serde_json::from_value(json).map_err(|_| unknown())?;
                let layout = Layout::stored(&read).ok_or_else(unknown)?;
                opening = Some((read.header.into_stored(read.provenance), layout));
                return Ok(());
            }
            has_gap |= follows_a_loss;
            let Some((_, layout)) = opening.as_ref().filter(|_| !has_gap) else { return Ok(()) };
            let mut step = layout.decode(record).ok_or_else(unknown)?;
            if !step.front.is_empty() {
                fronts.push((steps.len(), offset));
                last_front = std::mem::take(&mut step.front);
            }
            steps.push(step);
            Ok(())
        })?;
        // From format version 2 on, a journal gets its name only once it holds its settings.
        if opening.is_none() && start_of(path).starts_with("varifront log 2") {
            log.damage.push(0);
        }
        steps.truncate(fronts.last().map_or(0, |(index, _)| index + 1));
        if let Some(((header, _), last)) = opening.as_ref().zip(steps.last_mut()) {
            last.front = last_front;
            header.upgrade(&mut steps);
        }
        Ok(Self { log, opening, steps, fronts })
    }

    pub fn header(&self) -> Option<&Header> {
        self.opening.as_ref().map(|(header, _)| header)
    }

    pub fn is_damaged(&self) -> bool {
        !self.log.damage.is_empty()
    }
}

impl Fronts for StoredJournal {
    fn count(&self) -> usize {
        self.fronts.len()
    }

    fn for_each_front(&mut self, visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>) -> Result<()> {
        let Some((_, layout)) = &self.opening else { return Ok(()) };
        self.fronts
            .iter()
            .try_for_each(|&(index, offset)| visit(index, &layout.front(&mut self.log, offset)?))
    }
}

fn is_opening(record: &[u8]) -> bool {
    [&b"{\"format_version\":"[..], b"{\"case\":"].iter().any(|start| record.starts_with(start))
}

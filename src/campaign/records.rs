//! A campaign's `runs.log`, and where each run is in it.
//!
//! A run's record is its [`Key`] and then its [`Outcome`]. A later record of a run replaces an earlier one. From format
//! version 2 on, a record may also be a copy of the manifest.

use std::collections::HashMap;
use std::path::Path;

use super::outcome::Outcome;
use crate::error::{Result, invalid};
use crate::geometry::Kept;
use crate::store::{Log, put, take};

pub const LOG: &str = "runs.log";

/// The loading case's id, σ, the seed and the sign.
pub type Key = [f64; 4];

/// What is known of a run without reading its record.
#[derive(Clone, Copy)]
pub struct Entry {
    offset: u64,
    pub has_failed: bool,
    /// Whether it had the chance of every warning, if it kept any.
    pub has_all_warnings: Option<bool>,
    /// A bit for each of [`Records::kinds`] of which it has a warning.
    pub kinds: u64,
}

pub struct Records {
    pub log: Log,
    kept: &'static Kept,
    index: HashMap<[u64; 4], Entry>,
    /// The kinds of the runs' warnings.
    pub kinds: Vec<String>,
    /// The last copy of the manifest.
    manifest: Vec<u8>,
    /// The computing time of all the recorded runs.
    pub core_seconds: f64,
}

pub fn is_plan(record: &[u8]) -> bool {
    record.starts_with(b"{\"format_version\":")
}

pub fn could_start(mut record: &[u8]) -> bool {
    is_plan(record)
        || (record[30..32] == [0xf0, 0x3f] || record[30..32] == [0xf0, 0xbf])
            && take(&mut record, 4)
                .is_some_and(|key| key[0].fract() == 0.0 && key[2].fract() == 0.0 && key[3].abs() == 1.0)
}

fn decode(mut record: &[u8], kept: &'static Kept) -> Option<(Key, Outcome)> {
    let key = take(&mut record, 4)?.try_into().ok()?;
    Some((key, Outcome::decode(record, kept)?))
}

impl Records {
    fn new(log: Log, kept: &'static Kept) -> Self {
        Self { log, kept, index: HashMap::new(), kinds: Vec::new(), manifest: Vec::new(), core_seconds: 0.0 }
    }

    /// Reads the sound records of a log that was just opened.
    pub fn scan(mut log: Log, kept: &'static Kept) -> Result<Self> {
        let path = log.path().to_owned();
        let mut records = Self::new(Log::read(&path)?, kept);
        log.scan(could_start, |offset, record, _| {
            if is_plan(record) {
                record.clone_into(&mut records.manifest);
                return Ok(());
            }
            let unknown = || invalid!("{} is not the log of this campaign", path.display());
            let (key, outcome) = decode(record, kept).ok_or_else(unknown)?;
            records.note(key, offset, &outcome);
            Ok(())
        })?;
        Ok(Self { log, ..records })
    }

    fn note(&mut self, key: Key, offset: u64, outcome: &Outcome) {
        let mut kinds = 0;
        for warning in outcome.warnings.iter().flat_map(|warnings| &warnings.list) {
            let known = self.kinds.iter().position(|kind| *kind == warning.kind);
            let bit = known.unwrap_or(self.kinds.len());
            self.kinds.extend(known.is_none().then(|| warning.kind.clone()));
            kinds |= 1_u64.checked_shl(bit as u32).unwrap_or(0);
        }
        let has_all_warnings = outcome.warnings.as_ref().map(|warnings| warnings.are_complete);
        let entry = Entry { offset, has_failed: outcome.run.failure.is_some(), has_all_warnings, kinds };
        self.index.insert(key.map(f64::to_bits), entry);
        self.core_seconds += outcome.seconds;
    }

    pub fn count(&self) -> usize {
        self.index.len()
    }

    pub fn entry(&self, key: Key) -> Option<Entry> {
        self.index.get(&key.map(f64::to_bits)).copied()
    }

    pub fn add(&mut self, key: Key, outcome: &Outcome) -> Result<()> {
        let mut record = Vec::new();
        put(&mut record, &key);
        outcome.encode(&mut record);
        let offset = self.log.append(&record)?;
        self.note(key, offset, outcome);
        Ok(())
    }

    /// Keeps a copy of the manifest, unless the last one is the same.
    pub fn add_manifest(&mut self, manifest: &str) -> Result<()> {
        if self.manifest != manifest.as_bytes() {
            self.log.append(manifest.as_bytes())?;
            self.manifest = manifest.into();
        }
        Ok(())
    }

    /// The outcome of a run, if it has been run.
    pub fn outcome(&mut self, key: Key) -> Result<Option<Outcome>> {
        let Some(entry) = self.entry(key) else { return Ok(None) };
        match decode(self.log.record(entry.offset)?, self.kept) {
            Some((found, outcome)) if found.map(f64::to_bits) == key.map(f64::to_bits) => Ok(Some(outcome)),
            _ => Err(self.log.changed()),
        }
    }

    /// A new log with the sound records of this damaged one, which lives on as `aside`.
    pub fn repaired(mut self, aside: &Path) -> Result<Self> {
        let (log, temporary) = Log::beside(self.log.path())?;
        let mut repaired = Self::new(log, self.kept);
        let mut entries: Vec<([u64; 4], Entry)> =
            self.index.iter().map(|(key, entry)| (*key, *entry)).collect();
        entries.sort_by_key(|(_, entry)| entry.offset);
        for key in entries.into_iter().map(|(key, _)| key.map(f64::from_bits)) {
            self.outcome(key)?.iter().try_for_each(|outcome| repaired.add(key, outcome))?;
        }
        repaired.log.put_in_place(temporary, Some(aside)).map(|()| repaired)
    }
}

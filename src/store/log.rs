//! An append-only file of records that survives a kill or a full disk, with one writer at a time.
//!
//! After the line `varifront log 1`, each record is its length and its CRC-32, both little-endian `u32`, and then
//! its bytes. A record that is cut short or fails its checksum ends the log.

use std::fs::{File, TryLockError};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::{IoContext, Result, invalid, require};

const MAGIC: &[u8] = b"varifront log 1\n";
const FRAME: usize = 8;
/// What a power cut can lose.
const SYNC_EVERY: Duration = Duration::from_secs(10);

pub struct Log {
    file: File,
    path: PathBuf,
    /// Where the last whole record ends.
    end: u64,
    synced: Instant,
    buffer: Vec<u8>,
}

impl Log {
    /// Opens or creates the log for writing. [`scan`](Self::scan) or [`truncate`](Self::truncate) comes next.
    pub fn lock(path: &Path) -> Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .doing("write", path)?;
        // A process that was just killed, or one that only looks, lets go in a moment. Some cluster file systems
        // have no locks at all, which must not stop the work.
        let is_held = |_| matches!(file.try_lock(), Err(TryLockError::WouldBlock)) && pause();
        require!(
            !(0..20).all(is_held),
            "another varifront is writing {}; wait for it to end, or choose another --out",
            path.display()
        );
        Ok(Self::new(file, path))
    }

    /// Opens the log for reading, whether or not it is being written.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::new(File::open(path).doing("read", path)?, path))
    }

    fn new(file: File, path: &Path) -> Self {
        Self { file, path: path.to_owned(), end: 0, synced: Instant::now(), buffer: Vec::new() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether a log opened for reading has a writer.
    pub fn is_being_written(&self) -> bool {
        let is_held = matches!(self.file.try_lock_shared(), Err(TryLockError::WouldBlock));
        let _ = self.file.unlock();
        is_held
    }

    /// Visits each whole record of a log that was just opened, with its offset. Appending continues after them.
    pub fn scan(&mut self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let size = self.file.metadata().doing("read", &self.path)?.len();
        let mut reader = BufReader::with_capacity(1 << 16, &self.file);
        let mut start = Vec::new();
        (&mut reader).take(MAGIC.len() as u64).read_to_end(&mut start).doing("read", &self.path)?;
        require!(
            MAGIC.starts_with(&start),
            "{} is not a log that this version of varifront can read",
            self.path.display()
        );
        self.end = if start == MAGIC { MAGIC.len() as u64 } else { return Ok(()) };
        while self.end + FRAME as u64 <= size {
            let mut frame = [0_u32; 2];
            reader.read_exact(bytemuck::cast_slice_mut(&mut frame)).doing("read", &self.path)?;
            let [length, checksum] = frame.map(u32::from_le);
            let next = self.end + FRAME as u64 + u64::from(length);
            if length == 0 || next > size {
                break;
            }
            self.buffer.resize(length as usize, 0);
            reader.read_exact(&mut self.buffer).doing("read", &self.path)?;
            if crc32fast::hash(&self.buffer) != checksum {
                break;
            }
            visit(self.end, &self.buffer)?;
            self.end = next;
        }
        Ok(())
    }

    /// Drops the record at `offset` and all after it; with `None`, only what follows the last whole record.
    pub fn truncate(&mut self, offset: Option<u64>) -> Result<()> {
        self.end = offset.unwrap_or(self.end);
        self.file.set_len(self.end).doing("write", &self.path)
    }

    /// Returns the record's offset.
    pub fn append(&mut self, record: &[u8]) -> Result<u64> {
        let length =
            u32::try_from(record.len()).map_err(|_| invalid!("a record is over 4 GB; take fewer steps"))?;
        self.buffer.clear();
        if self.end == 0 {
            self.buffer.extend(MAGIC);
        }
        let offset = self.end + self.buffer.len() as u64;
        self.buffer.extend([length, crc32fast::hash(record)].map(u32::to_le_bytes).as_flattened());
        self.buffer.extend(record);
        self.file.write_all_at(&self.buffer, self.end).doing("write", &self.path)?;
        self.end += self.buffer.len() as u64;
        if self.synced.elapsed() > SYNC_EVERY {
            self.sync()?;
        }
        Ok(offset)
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.file.sync_data().doing("write", &self.path)
    }

    /// The record at an offset that `scan` or `append` gave.
    pub fn record(&mut self, offset: u64) -> io::Result<&[u8]> {
        let mut length = [0; 4];
        self.file.read_exact_at(&mut length, offset)?;
        self.buffer.resize(u32::from_le_bytes(length) as usize, 0);
        self.file.read_exact_at(&mut self.buffer, offset + FRAME as u64)?;
        Ok(&self.buffer)
    }
}

fn pause() -> bool {
    std::thread::sleep(Duration::from_millis(25));
    true
}

/// Appends numbers to a record.
pub fn put(record: &mut Vec<u8>, values: &[f64]) {
    let start = record.len();
    record.resize(start + size_of_val(values), 0);
    record[start..]
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(values)
        .for_each(|(bytes, value)| *bytes = value.to_le_bytes());
}

/// Takes `count` numbers off the start of a record, if it has them.
pub fn take(record: &mut &[u8], count: usize) -> Option<Vec<f64>> {
    let bytes = record.split_off(..count.checked_mul(8)?)?;
    Some(bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(log: &mut Log) -> Vec<Vec<u8>> {
        let mut records = Vec::new();
        log.scan(|_, record| {
            records.push(record.to_vec());
            Ok(())
        })
        .unwrap();
        records
    }

    #[test]
    fn a_log_cut_anywhere_keeps_its_whole_records_and_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let mut log = Log::lock(&path).unwrap();
        let ends = [&b"first"[..], b"second"]
            .map(|record| log.append(record).unwrap() as usize + FRAME + record.len());
        drop(log);
        let whole = std::fs::read(&path).unwrap();
        for cut in 0..=whole.len() {
            std::fs::write(&path, &whole[..cut]).unwrap();
            let mut log = Log::lock(&path).unwrap();
            let mut expected = records(&mut log);
            assert_eq!(expected.len(), ends.iter().filter(|&&end| end <= cut).count());
            log.truncate(None).unwrap();
            log.append(b"next").unwrap();
            expected.push(b"next".to_vec());
            assert_eq!(records(&mut Log::read(&path).unwrap()), expected);
        }
    }
}

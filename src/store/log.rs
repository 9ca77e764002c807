//! An append-only file of records that survives a kill, a full disk and damage.
//!
//! After the line `varifront log 2`, or `1`, each record is its length and its CRC-32, both little-endian `u32`, and then
//! its bytes. A last record that is cut short is what a kill leaves. Any other fault is damage, and costs the records
//! that it touches. The writer must hold the log's [`Lease`](super::Lease).

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::lease::second_writer;
use crate::error::{IoContext, Result, invalid, require};
use crate::output::Temporary;

const MAGIC: &[u8; 16] = b"varifront log 2\n";
const FIRST_MAGIC: &[u8; 16] = b"varifront log 1\n";
/// A first line with more wrong bytes than this is not ours, unless records follow it.
const MOST_WRONG: usize = 4;
const FRAME: usize = 8;
/// The bytes of a record by which a search tells that it could be one.
const START: usize = 32;
/// A longer stretch that is no record is damage, even at the end.
const LONGEST_CUT: u64 = 1 << 25;
/// What a power cut can lose.
const SYNC_EVERY: Duration = Duration::from_secs(10);

pub struct Log {
    file: File,
    path: PathBuf,
    /// Where the last whole record ends.
    end: u64,
    /// Where each damaged stretch that [`scan`](Self::scan) has found begins.
    pub damage: Vec<u64>,
    synced: Instant,
    buffer: Vec<u8>,
}

impl Log {
    /// Opens the log for reading, whether or not it is being written.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::new(File::open(path).doing("read", path)?, path))
    }

    /// Opens or creates the log for writing. [`scan`](Self::scan) and [`trim`](Self::trim) come next.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let log = Self::new(file.doing("write", path)?, path);
        log.lock().map(|()| log)
    }

    /// An empty log, which takes the place of the one at `path` when it is [put in place](Self::put_in_place).
    pub fn beside(path: &Path) -> Result<(Self, Temporary)> {
        let (temporary, file) = Temporary::create(path)?;
        let log = Self::new(file, path);
        log.lock().map(|()| (log, temporary))
    }

    /// If it is given a name `aside`, the log that is replaced lives on under it.
    pub fn put_in_place(&mut self, temporary: Temporary, aside: Option<&Path>) -> Result<()> {
        if self.path.exists() {
            self.sync()?;
        }
        aside.iter().try_for_each(|aside| keep_a_copy(&self.path, aside))?;
        temporary.put_in_place().doing("write", &self.path)
    }

    fn new(file: File, path: &Path) -> Self {
        Self {
            file,
            path: path.to_owned(),
            end: 0,
            damage: Vec::new(),
            synced: Instant::now(),
            buffer: Vec::new(),
        }
    }

    /// Versions 0.1 and 0.2 take no lease, and know a writer by this lock alone. One that only looks lets go in a moment.
    fn lock(&self) -> Result<()> {
        for _ in 0..20 {
            if !matches!(self.file.try_lock(), Err(TryLockError::WouldBlock)) {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(25));
        }
        Err(second_writer(&self.path))
    }

    /// Whether a writer has locked a log that is open for reading. If not, one may still hold its lease.
    pub fn is_locked(&self) -> bool {
        let is_held = matches!(self.file.try_lock_shared(), Err(TryLockError::WouldBlock));
        let _ = self.file.unlock();
        is_held
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Visits each sound record of a log that was just opened, with its offset, and with whether the one before it is lost.
    /// Past damage it searches for bytes that `could_start` a record, and that have the checksum of one.
    pub fn scan(
        &mut self,
        could_start: fn(&[u8]) -> bool,
        mut visit: impl FnMut(u64, &[u8], bool) -> Result<()>,
    ) -> Result<()> {
        let path = self.path.clone();
        let size = self.file.metadata().doing("read", &path)?.len();
        let mut first_line = vec![0; MAGIC.len().min(size as usize)];
        self.file.read_exact_at(&mut first_line, 0).doing("read", &path)?;
        if !MAGIC.starts_with(&first_line) && !FIRST_MAGIC.starts_with(&first_line) {
            self.damage.push(0);
        } else if first_line.len() == MAGIC.len() {
            self.end = MAGIC.len() as u64;
        }
        let mut offset = MAGIC.len() as u64;
        let mut follows_a_loss = false;
        while offset < size {
            if self.load(offset, size).doing("read", &path)? {
                visit(offset, &self.buffer, std::mem::take(&mut follows_a_loss))?;
                offset += (FRAME + self.buffer.len()) as u64;
                self.end = offset;
                continue;
            }
            let next = self.search(offset + 1, size, could_start).doing("read", &path)?;
            if next.is_some() || !self.is_cut_short(offset, size).doing("read", &path)? {
                self.damage.push(offset);
            }
            follows_a_loss = true;
            offset = next.unwrap_or(size);
        }
        let wrong =
            first_line.iter().zip(MAGIC).filter(|(found, right)| found != right && **found != 0).count();
        require!(
            self.end > 0 || wrong <= MOST_WRONG,
            "{} is not a log of varifront's; move it, or choose another --out",
            path.display()
        );
        Ok(())
    }

    /// The length and the checksum that the record at `offset` claims.
    fn frame(&self, offset: u64) -> io::Result<(u64, u32)> {
        let mut frame = [0_u32; 2];
        self.file.read_exact_at(bytemuck::cast_slice_mut(&mut frame), offset)?;
        let [length, checksum] = frame.map(u32::from_le);
        Ok((length.into(), checksum))
    }

    /// Reads the record at `offset` into the buffer. Returns whether there is a sound one that ends by `size`.
    fn load(&mut self, offset: u64, size: u64) -> io::Result<bool> {
        let Some(room) = size.checked_sub(offset + FRAME as u64) else { return Ok(false) };
        let (length, checksum) = self.frame(offset)?;
        if length == 0 || length > room {
            return Ok(false);
        }
        self.buffer.resize(length as usize, 0);
        self.file.read_exact_at(&mut self.buffer, offset + FRAME as u64)?;
        Ok(crc32fast::hash(&self.buffer) == checksum)
    }

    /// The offset of the first sound record from `from` on.
    fn search(&mut self, from: u64, size: u64, could_start: fn(&[u8]) -> bool) -> io::Result<Option<u64>> {
        const STRETCH: usize = 1 << 16;
        for base in (from..size).step_by(STRETCH) {
            let mut bytes = vec![0; (size - base).min((STRETCH + FRAME + START - 1) as u64) as usize];
            self.file.read_exact_at(&mut bytes, base)?;
            for (offset, window) in (base..).zip(bytes.windows(FRAME + START)) {
                if could_start(&window[FRAME..]) && self.load(offset, size)? {
                    return Ok(Some(offset));
                }
            }
        }
        Ok(None)
    }

    /// Whether the file ends inside the record at `offset`. A whole record with a damaged length seems to, but then some of
    /// the bytes that follow have its checksum.
    fn is_cut_short(&mut self, offset: u64, size: u64) -> io::Result<bool> {
        let Some(room) = size.checked_sub(offset + FRAME as u64) else { return Ok(true) };
        let (length, checksum) = self.frame(offset)?;
        if length <= room || room > LONGEST_CUT {
            return Ok(false);
        }
        self.buffer.resize(room as usize, 0);
        self.file.read_exact_at(&mut self.buffer, offset + FRAME as u64)?;
        let mut hasher = crc32fast::Hasher::new();
        Ok(!self.buffer.chunks(1).any(|byte| {
            hasher.update(byte);
            hasher.clone().finalize() == checksum
        }))
    }

    /// Drops what follows the last whole record.
    pub fn trim(&mut self) -> Result<()> {
        self.file.set_len(self.end).doing("write", &self.path)
    }

    /// Returns the record's offset.
    pub fn append(&mut self, record: &[u8]) -> Result<u64> {
        let length =
            u32::try_from(record.len()).map_err(|_| invalid!("a record is over 4 GB; take fewer steps"))?;
        // A writer that was held up for long on another machine may have lost its lease.
        let found = self.file.metadata().doing("write", &self.path)?;
        if found.len() != self.end || found.nlink() == 0 {
            return Err(second_writer(&self.path));
        }
        self.buffer.clear();
        if self.end == 0 {
            self.buffer.extend(MAGIC);
        }
        let offset = self.end + self.buffer.len() as u64;
        self.buffer.extend([length, crc32fast::hash(record)].map(u32::to_le_bytes).as_flattened());
        self.buffer.extend(record);
        let written = self.file.write_all_at(&self.buffer, self.end);
        written.inspect_err(|_| _ = self.file.set_len(self.end)).doing("write", &self.path)?;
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
    pub fn record(&mut self, offset: u64) -> Result<&[u8]> {
        let is_sound = self.load(offset, self.end).doing("read", &self.path)?;
        if is_sound { Ok(&self.buffer) } else { Err(self.changed()) }
    }

    /// The error for a record that is no longer what it was.
    pub fn changed(&self) -> crate::error::Error {
        invalid!(
            "{} has changed while it was open, by damage or by a second writer; repeat the command",
            self.path.display()
        )
    }
}

/// Gives a file that is about to be replaced a second name.
pub fn keep_a_copy(file: &Path, aside: &Path) -> Result<()> {
    let linked = file.canonicalize().and_then(|file| fs::hard_link(file, aside));
    linked.or_else(|_| fs::copy(file, aside).map(drop)).doing("write", aside)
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

    const RECORDS: [[u8; 40]; 3] = [[b'a'; 40], [b'b'; 40], [b'c'; 40]];

    fn records(log: &mut Log) -> Vec<Vec<u8>> {
        let mut records = Vec::new();
        let keep = |_, record: &[u8], _| {
            records.push(record.to_vec());
            Ok(())
        };
        log.scan(|_| true, keep).unwrap();
        records
    }

    /// The bytes of a log of the three records, and where each ends.
    fn whole(path: &Path) -> (Vec<u8>, [usize; 3]) {
        let mut log = Log::open(path).unwrap();
        let ends = RECORDS.map(|record| log.append(&record).unwrap() as usize + FRAME + record.len());
        (fs::read(path).unwrap(), ends)
    }

    #[test]
    fn a_log_cut_anywhere_keeps_its_whole_records_and_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let (whole, ends) = whole(&path);
        for cut in 0..=whole.len() {
            fs::write(&path, &whole[..cut]).unwrap();
            let mut log = Log::open(&path).unwrap();
            let mut expected = records(&mut log);
            assert_eq!(expected.len(), ends.iter().filter(|&&end| end <= cut).count());
            assert!(log.damage.is_empty());
            log.trim().unwrap();
            log.append(b"next").unwrap();
            expected.push(b"next".to_vec());
            assert_eq!(records(&mut Log::read(&path).unwrap()), expected);
        }
    }

    #[test]
    fn any_flipped_bit_is_found_and_costs_only_its_record() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let (whole, ends) = whole(&path);
        for bit in 0..8 * whole.len() {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            fs::write(&path, bytes).unwrap();
            let mut expected = RECORDS.to_vec();
            if bit / 8 >= MAGIC.len() {
                expected.remove(ends.iter().position(|&end| bit / 8 < end).unwrap());
            }
            let mut log = Log::read(&path).unwrap();
            assert_eq!(records(&mut log), expected, "bit {bit}");
            assert_eq!(log.damage.len(), 1, "bit {bit}");
        }
    }

    #[test]
    fn a_writer_stops_when_another_has_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let mut log = Log::open(&path).unwrap();
        let offset = log.append(b"ours").unwrap();
        let other = File::options().write(true).open(&path).unwrap();
        other.write_all_at(b"a longer record of theirs", offset + FRAME as u64).unwrap();
        assert!(log.append(b"more").unwrap_err().to_string().contains("another varifront"));
        assert!(log.record(offset).unwrap_err().to_string().contains("has changed"));
    }
}

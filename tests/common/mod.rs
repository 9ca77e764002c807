//! What the tests of the program share: a scratch folder to run it in, and readers that are not its own.

#![allow(dead_code, reason = "each test file uses a part")]

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_varifront");

pub fn data(name: &str) -> String {
    format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The declarations of the settings, and of each geometry's columns.
pub fn declarations() -> serde_json::Value {
    serde_json::from_str(&varifront::declarations()).unwrap()
}

/// A smooth map of 24 × 24 values from 1 to 2, times `scale`, as CSV.
pub fn map_text(scale: f64) -> String {
    let value = |i: i32, j: i32| {
        let [i, j] = [i, j].map(f64::from);
        (scale * (1.5 + 0.3 * (0.9 * i + 0.2 * j).sin() + 0.2 * (0.7 * j - 0.3 * i).cos())).to_string()
    };
    (0..24).map(|i| (0..24).map(|j| value(i, j)).collect::<Vec<_>>().join(",") + "\n").collect()
}

pub fn max_distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Waits for something that another process does.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn signal(process: u32, signal: i32) {
    // SAFETY: it only signals a process that this test started.
    assert_eq!(unsafe { libc::kill(process as i32, signal) }, 0);
}

/// How the program ended, with both of its output streams.
pub struct Ran {
    pub status: Option<i32>,
    pub text: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            text: String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.text);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.text.contains(words), "`{words}` is not in:\n{}", self.text);
        self
    }

    #[track_caller]
    pub fn omits(self, words: &str) -> Self {
        assert!(!self.text.contains(words), "`{words}` is in:\n{}", self.text);
        self
    }
}

/// The second folder is for `mpirun`'s own files, which two that run at once would otherwise fight over.
pub struct Scratch(tempfile::TempDir, tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn size(&self, name: &str) -> u64 {
        self.path(name).metadata().map_or(0, |file| file.len())
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<String> = fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Every file, at any depth, with its content.
    pub fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut contents = BTreeMap::new();
        let mut folders = vec![self.path("")];
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                match path.is_dir() {
                    true => folders.push(path),
                    false => _ = contents.insert(path.clone(), fs::read(path).unwrap_or_default()),
                }
            }
        }
        contents
    }

    /// Checks that a command is refused in these words, and writes nothing.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &str) {
        let before = self.contents();
        self.run(line).exits(2).says(words);
        assert!(self.contents() == before, "`{line}` has changed a file");
    }

    /// The program, under `launcher` if there is one.
    pub fn command(&self, launcher: &[&str], line: &str) -> Command {
        let words = [launcher, &[PROGRAM]].concat();
        let mut command = Command::new(words[0]);
        command
            .args(&words[1..])
            .args(shlex::split(line).unwrap())
            .current_dir(&self.0)
            .env_remove("PETSC_OPTIONS");
        if launcher.first() == Some(&"mpirun") {
            command.env("TMPDIR", self.1.path());
        }
        // Open MPI refuses root, and more ranks than cores, unless it is told.
        command.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ]);
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(&[], line).output().unwrap().into()
    }

    pub fn mpirun(&self, ranks: usize, line: &str) -> Ran {
        self.command(&["mpirun", "-n", &ranks.to_string()], line).output().unwrap().into()
    }

    /// Runs with no file allowed to grow past `kilobytes`, which fails a write as a full disk does.
    pub fn run_with_little_room(&self, kilobytes: u32, line: &str) -> Ran {
        self.command(&["bash", "-c", &format!("ulimit -f {kilobytes}; exec \"$@\""), "-"], line)
            .output()
            .unwrap()
            .into()
    }

    /// Runs a case to its end, and returns its result.
    #[track_caller]
    pub fn solve(&self, flags: &str) -> Arrays {
        self.run(&format!("run --no-plot --out solved.npz {flags}")).exits(0);
        self.arrays("solved.npz")
    }

    pub fn arrays(&self, name: &str) -> Arrays {
        Arrays::read(self.path(name))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// A column of a CSV file, with NaN for a blank.
    pub fn column(&self, name: &str, column: &str) -> Vec<f64> {
        let rows =
            csv::Reader::from_path(self.path(name)).unwrap().into_deserialize::<HashMap<String, String>>();
        rows.map(|row| row.unwrap()[column].parse().unwrap_or(f64::NAN)).collect()
    }
}

/// The members of an `.npz`.
pub struct Arrays(BTreeMap<String, Vec<u8>>);

impl Arrays {
    pub fn read(path: impl AsRef<Path>) -> Self {
        let mut archive = zip::ZipArchive::new(File::open(path).unwrap()).unwrap();
        let count = archive.len();
        let member = |index| {
            let (mut member, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
            member.read_to_end(&mut bytes).unwrap();
            (member.name().unwrap().trim_end_matches(".npy").to_owned(), bytes)
        };
        Self((0..count).map(member).collect())
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub fn member(&self, key: &str) -> &[u8] {
        &self.0[key]
    }

    pub fn members(&self) -> Vec<(&str, &[u8])> {
        self.0.iter().map(|(key, bytes)| (key.as_str(), bytes.as_slice())).collect()
    }

    pub fn shape(&self, key: &str) -> Vec<u64> {
        npyz::NpyFile::new(self.member(key)).unwrap().shape().to_vec()
    }

    pub fn typed<T: npyz::Deserialize>(&self, key: &str) -> Vec<T> {
        npyz::NpyFile::new(self.member(key)).unwrap().into_vec().unwrap()
    }

    pub fn get(&self, key: &str) -> Vec<f64> {
        self.typed(key)
    }

    pub fn completed(&self) -> bool {
        self.typed("completed")[0]
    }

    pub fn fronts(&self) -> Vec<f64> {
        self.get("front_position")
    }
}

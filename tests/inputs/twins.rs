//! Comparing a user's file with a clean twin of it.

use std::path::Path;

use serde_json::{Value, json};
use varifront::{Case, Error, Simulation};

use crate::common::{Scratch, data, max_distance};
use crate::files::npy;

/// The pixel that the files with a gap lack.
pub const GAP: (usize, usize) = (20, 16);

/// A map with no symmetry, so that any turn, mirror or shift of it changes the fronts.
pub fn rough(i: usize, j: usize) -> f64 {
    (61 + 4 * ((7 * i * i + 13 * j * j + 5 * i * j + 3 * i) % 41)) as f64
}

pub fn with_gap(i: usize, j: usize) -> f64 {
    if (i, j) == GAP { f64::NAN } else { rough(i, j) }
}

/// The fronts of a short run that reads `file` for the case's `key`. `settings` are more keys of the case.
pub fn fronts(key: &str, file: &Path, settings: &Value) -> Result<Vec<f64>, String> {
    let mut case = match key {
        "field" => json!({"a_ini": 0.5, "a_max": 1.5, "da": 0.5, "gc0": 140.0}),
        "load" => json!({"a_ini": 2.5, "a_max": 3.0, "da": 0.5, "sigma": 0.1}),
        _ => json!({}),
    };
    case["points"] = 16.into();
    case[key] = file.to_str().into();
    case.as_object_mut().unwrap().extend(settings.as_object().unwrap().clone());
    let case: Case = serde_json::from_value(case).unwrap();
    match Simulation::new(&case) {
        Ok(mut simulation) => Ok(simulation.run().unwrap().into_iter().flat_map(|step| step.front).collect()),
        Err(Error::Input(message)) => Err(message),
        Err(other) => panic!("{other}"),
    }
}

pub fn fronts_of(key: &str, content: impl AsRef<[u8]>, settings: &Value) -> Result<Vec<f64>, String> {
    let scratch = Scratch::new();
    scratch.write("file", content);
    fronts(key, &scratch.path("file"), settings)
}

/// The fronts on a plain array, with pixels of side 1/2.
pub fn clean(value: fn(usize, usize) -> f64) -> Vec<f64> {
    fronts_of("field", npy("<f8", false, value), &json!({"pixel_size": 0.5})).unwrap()
}

/// Gathers every outcome that is not the wanted one, so that a failure shows them all.
#[derive(Default)]
pub struct Faults(Vec<String>);

impl Faults {
    pub fn unless_same(&mut self, name: &str, found: Result<Vec<f64>, String>, expected: &[f64]) {
        match found {
            Ok(fronts) if fronts.len() == expected.len() && max_distance(&fronts, expected) < 1e-9 => {}
            Ok(_) => self.0.push(format!("{name}: other fronts")),
            Err(message) => self.0.push(format!("{name}: {message}")),
        }
    }

    pub fn unless_refused(&mut self, name: &str, found: Result<Vec<f64>, String>, words: &str) {
        match found {
            Err(message) if message.contains(words) => {}
            Err(message) => self.0.push(format!("{name}: `{words}` is not in: {message}")),
            Ok(_) => self.0.push(format!("{name}: accepted")),
        }
    }

    #[track_caller]
    pub fn assert_none(self) {
        assert!(self.0.is_empty(), "\n{}", self.0.join("\n"));
    }
}

#[test]
fn each_listed_file_gives_its_twins_fronts_or_is_refused() {
    let folder = data("inputs/cases");
    let list = std::fs::read_to_string(format!("{folder}/cases.tsv")).unwrap();
    let scratch = Scratch::new();
    let run = |line: &str| {
        let in_folder = |word: &str| Path::new(&folder).join(word);
        let words = line
            .split(' ')
            .map(|word| if in_folder(word).is_file() { format!("'{folder}/{word}'") } else { word.into() });
        scratch.run(&format!("{} --no-plot --out solved.npz", words.collect::<Vec<_>>().join(" ")))
    };
    let mut twins = std::collections::HashMap::new();
    let mut checked = 0;
    for line in list.lines().skip(1).filter(|line| line.contains("\trun ")) {
        let [name, command, twin, wanted] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let ran = run(command);
        checked += 1;
        if wanted == "refuse" || (wanted == "either" && ran.status != Some(0)) {
            ran.exits(2).says(name);
            continue;
        }
        ran.exits(0);
        let fronts = scratch.arrays("solved.npz").fronts();
        let expected = twins.entry(twin).or_insert_with(|| {
            run(twin).exits(0);
            scratch.arrays("solved.npz").fronts()
        });
        assert!(max_distance(&fronts, expected) < 1e-9, "{name}");
    }
    assert_eq!(checked, 35);
}

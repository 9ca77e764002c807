//! The result of a run: an `.npz` with every key of the paper's code, and ours.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::columns::{EVENT_COLUMNS, STEP_COLUMNS, events_of};
use super::{FORMAT_VERSION, Journal, NpzWriter, write_atomically};
use crate::case::{Case, Setup, versions};
use crate::error::{Error, Result};

/// What a run was asked to do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub case: Case,
    /// Every how many steps a front is kept; 0 for none.
    pub keep_every: usize,
    pub field_name: String,
}

impl Header {
    /// Whether step `index` is one of every k-th.
    pub fn keeps(&self, index: usize) -> bool {
        self.keep_every > 0 && index.is_multiple_of(self.keep_every)
    }

    /// The case file that repeats the run.
    pub fn case_file(&self) -> Value {
        let mut case = self.case.to_json();
        case.insert("keep_every".into(), self.keep_every.into());
        case.insert("versions".into(), versions());
        Value::Object(case)
    }
}

/// `stop` is why the run stopped early, if it did.
pub fn write_result(
    path: &Path,
    setup: &Setup,
    header: &Header,
    journal: &mut Journal,
    stop: Option<&Error>,
) -> Result<()> {
    let (case, units, count) = (&setup.case, &setup.units, journal.steps.len());
    write_atomically(path, |file| {
        let mut npz = NpzWriter::new(file);
        npz.scalar("format_version", i64::from(FORMAT_VERSION))?;
        npz.text("case", &header.case_file().to_string())?;
        npz.scalar("completed", stop.is_none())?;
        npz.text("stop_reason", &stop.map_or_else(|| "completed".to_owned(), Error::to_string))?;
        npz.scalar("number_of_points", setup.points as i64)?;
        npz.text("field_name", &header.field_name)?;
        npz.scalar("sign", i64::from(case.sign))?;
        let steps = &journal.steps;
        for (key, value) in [
            ("Young_modulus", units.young),
            ("Poisson_ratio", case.nu),
            ("fracture_energy", units.toughness),
            ("length_scale", units.length),
            ("disorder_intensity", setup.material.amplitude.abs()),
            ("initial_radius", case.a_ini.unwrap_or_default()),
            ("maximum_radius", case.a_max.unwrap_or(setup.a_max * units.length)),
            ("radius_increment", case.da.unwrap_or_default()),
            ("tr_radius", case.trust.unwrap_or_default()),
            ("total_time", steps.iter().fold(0.0, |total, step| total + step.duration)),
        ]
        .into_iter()
        .chain(stop.and_then(Error::runaway_load).map(|load| ("runaway_load", load)))
        {
            npz.scalar(key, value)?;
        }
        for column in &STEP_COLUMNS {
            let values = steps.iter().map(column.get);
            match column.name {
                "lowest_eigenvalue" if !case.stability => {}
                "unstable" | "radiated_energy" if !(case.stability || case.events) => {}
                "flow_distance" if !case.check_barriers => {}
                "unstable" => npz.vector(column.name, values.map(|flag| flag == 1.0))?,
                name => npz.vector(name, values)?,
            }
        }
        if case.events {
            npz.vector("event_step", events_of(steps).map(|(step, _)| step as i64))?;
            for column in &EVENT_COLUMNS {
                npz.vector(
                    &format!("event_{}", column.name),
                    events_of(steps).map(|(_, event)| (column.get)(event)),
                )?;
            }
        }
        npz.vector("final_front", steps.last().iter().flat_map(|step| step.front.clone()))?;
        let kept: Vec<usize> =
            (0..count).filter(|&i| header.keeps(i) || (header.keep_every > 0 && i + 1 == count)).collect();
        npz.vector("front_step", kept.iter().map(|&index| index as i64))?;
        npz.start("front_position", "f8", &[kept.len(), setup.points])?;
        kept.iter().try_for_each(|&index| npz.append(&journal.front(index)?))?;
        npz.finish()
    })
}

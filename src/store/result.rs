//! The result of a run: an `.npz` with every key of the paper's code, and ours.

use std::io::{self, Seek, Write};
use std::path::Path;

use super::{FORMAT_VERSION, Header, Journal};
use crate::columns::{Columns, events_of, values_of};
use crate::error::{Error, Result};
use crate::geometry::{Setup, Specimen};
use crate::history::Step;
use crate::output::{Cell, NpzWriter, Sheet, write_atomically};
use crate::simulation::Simulation;

/// The catalogue of instabilities.
pub fn events_sheet(steps: &[Step], columns: &Columns) -> Sheet {
    let row = |(step, event)| {
        let values = values_of(event, columns.events).into_iter().map(Cell::from);
        [Cell::from(step)].into_iter().chain(values).collect()
    };
    Sheet {
        header: ["step"].into_iter().chain(columns.events.iter().map(|column| column.name)).collect(),
        rows: events_of(steps).map(row).collect(),
    }
}

/// `scalars` are the geometry's own, and `stop` is why the run stopped early, if it did.
pub fn write_result(
    path: &Path,
    simulation: &Simulation,
    header: &Header,
    journal: &mut Journal,
    scalars: &[(&str, f64)],
    stop: Option<&Error>,
) -> Result<()> {
    write_atomically(path, |file| {
        let mut npz = NpzWriter::new(file);
        write_values(&mut npz, simulation, header, &journal.steps, scalars, stop)?;
        write_fronts(&mut npz, simulation.setup(), header, journal.steps.len(), |index| {
            journal.front(index)
        })?;
        npz.finish()
    })
}

/// All of a result but the fronts that it keeps.
pub fn write_values(
    npz: &mut NpzWriter<impl Write + Seek>,
    simulation: &Simulation,
    header: &Header,
    steps: &[Step],
    scalars: &[(&str, f64)],
    stop: Option<&Error>,
) -> io::Result<()> {
    let setup = simulation.setup();
    let case = &setup.case;
    let Specimen { units, material, paths, .. } = &setup.specimen;
    let columns = setup.geometry.columns;
    npz.scalar("format_version", i64::from(FORMAT_VERSION))?;
    npz.text("case", &header.case_file().to_string())?;
    npz.comment(&header.to_comment())?;
    npz.text("geometry", setup.geometry.name)?;
    npz.scalar("completed", stop.is_none())?;
    npz.text("stop_reason", &stop.map_or_else(|| "completed".to_owned(), Error::to_string))?;
    npz.scalar("number_of_points", paths.count as i64)?;
    npz.text("field_name", &header.field_name)?;
    npz.scalar("sign", i64::from(case.sign))?;
    for (key, value) in [
        ("Young_modulus", units.young),
        ("Poisson_ratio", case.nu),
        ("fracture_energy", units.toughness),
        ("length_scale", units.length),
        ("disorder_intensity", material.amplitude.abs()),
        ("tr_radius", case.trust.unwrap_or_default()),
        ("total_time", steps.iter().fold(0.0, |total, step| total + step.duration)),
    ]
    .into_iter()
    .chain(scalars.iter().copied())
    .chain(stop.and_then(Error::runaway_load).map(|load| ("runaway_load", load)))
    {
        npz.scalar(key, value)?;
    }
    for column in columns.steps().filter(|column| (column.is_computed)(case)) {
        let values = steps.iter().map(column.get);
        match column.is_flag {
            true => npz.vector(column.name, values.map(|flag| flag == 1.0))?,
            false => npz.vector(column.name, values)?,
        }
    }
    if case.events {
        npz.vector("event_step", events_of(steps).map(|(step, _)| step as i64))?;
        for column in columns.events {
            npz.vector(
                &format!("event_{}", column.name),
                events_of(steps).map(|(_, event)| (column.get)(event)),
            )?;
        }
    }
    if let Some(most_distorted) =
        simulation.most_distorted().filter(|most_distorted| most_distorted.step < steps.len())
    {
        npz.scalar("most_distorted_step", most_distorted.step as i64)?;
        npz.vector("most_distorted_front", most_distorted.front.iter().copied())?;
    }
    npz.vector("final_front", steps.last().iter().flat_map(|step| step.front.clone()))
}

/// The fronts that a run of `count` steps keeps, which `front` gives by their steps.
pub fn write_fronts(
    npz: &mut NpzWriter<impl Write + Seek>,
    setup: &Setup,
    header: &Header,
    count: usize,
    mut front: impl FnMut(usize) -> io::Result<Vec<f64>>,
) -> io::Result<()> {
    let kept: Vec<usize> =
        (0..count).filter(|&i| header.keeps(i) || (header.keep_every > 0 && i + 1 == count)).collect();
    npz.vector("front_step", kept.iter().map(|&index| index as i64))?;
    npz.start("front_position", "f8", &[kept.len(), setup.specimen.paths.count])?;
    kept.iter().try_for_each(|&index| npz.append(&front(index)?))
}

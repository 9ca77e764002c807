//! Fields in the two formats of the paper's code. Lengths are in units of d.

use std::f64::consts::TAU;
use std::path::Path;

use crate::error::Result;
use crate::field::{Material, RayTable};
use crate::output::{NpzWriter, write_atomically};

/// f on a square of `side` values, `density` to a d.
pub fn write_field(path: &Path, material: &Material, side: usize, density: f64) -> Result<()> {
    let axis: Vec<f64> = (0..side).map(|i| (i as f64 - side as f64 / 2.0) / density).collect();
    write_atomically(path, |file| {
        let mut npz = NpzWriter::new(file);
        npz.scalar("domain_size", side as f64 / density)?;
        npz.scalar("number_of_points", side as i64)?;
        npz.array("position", &[2, side], &axis.repeat(2))?;
        npz.start("fluctuations", "f4", &[side, side])?;
        let mut row = vec![0.0; side];
        for &z in &axis {
            material.pattern.line([z, axis[0]], [0.0, 1.0 / density], &mut row);
            npz.append(&row.iter().map(|&f| f as f32).collect::<Vec<_>>())?;
        }
        npz.finish()
    })
}

/// F and its derivatives at `radii` knots, `density` to a d, on each of `points` rays.
pub fn write_ray_table(
    path: &Path,
    material: &Material,
    radii: usize,
    density: f64,
    points: usize,
) -> Result<()> {
    let knots = RayTable::tabulate(&material.pattern, 1.0 / density, radii, points)?;
    write_atomically(path, |file| {
        let mut npz = NpzWriter::new(file);
        npz.vector("radius", (0..radii).map(|j| j as f64 / density))?;
        npz.vector("angle", (0..points).map(|i| TAU * i as f64 / points as f64))?;
        for (key, array) in RayTable::KEYS.into_iter().zip(&knots) {
            npz.array(key, &[radii, points], array.as_slice().expect("a new array is in C order"))?;
        }
        npz.finish()
    })
}

//! The two field formats of the paper's code.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::Case;
use crate::error::{Result, require};
use crate::field::{Grid, Pattern, Raster, RayTable};
use crate::input::{Npz, Reading, UserFile, even_axis, require_finite};

/// The field, if the file has one of these formats and the case names no array in it.
pub fn papers_format(file: &mut UserFile, case: &Case) -> Result<Option<(Arc<dyn Pattern>, Reading)>> {
    let mut reading = file.reading("npz");
    let pattern: Arc<dyn Pattern> = match file.npz().filter(|_| case.array.is_none()) {
        Some(npz) if npz.has("d2F") => {
            reading.checksum = Some(npz.checksum(&[&["radius", "angle"][..], &RayTable::KEYS].concat()));
            Arc::new(ray_table(npz, &mut reading)?)
        }
        Some(npz) if npz.has("fluctuations") && npz.has("position") => {
            reading.checksum = Some(npz.checksum(&["position", "fluctuations"]));
            Arc::new(papers_field(npz, case.length, &mut reading)?)
        }
        _ => return Ok(None),
    };
    reading.range = pattern.range().unwrap_or_default();
    Ok(Some((pattern, reading)))
}

fn ray_table(npz: &mut Npz, reading: &mut Reading) -> Result<RayTable> {
    let (radius, angle) = (npz.vector("radius")?, npz.vector("angle")?);
    let ([start, spacing], [first, turn]) = (even_axis(&radius, "`radius`")?, even_axis(&angle, "`angle`")?);
    require!(start == 0.0 && spacing >= 1e-6, "`radius` must start at 0, in steps of 1e-6 d or more");
    require!(
        first == 0.0 && (turn * angle.len() as f64 / TAU - 1.0).abs() < 1e-5,
        "`angle` must be 2πi/N for i from 0 to N − 1"
    );
    reading.part.push("a ray table of the paper's code".to_owned());
    reading.shape = vec![radius.len(), angle.len()];
    reading.orientation =
        Some("the radius rises from row to row and the angle from column to column".to_owned());
    let mut knots = |key: &str| {
        let array = npz.large_matrix(key)?;
        let expected = (radius.len(), angle.len());
        require!(
            array.dim() == expected,
            "`{key}` has the shape {:?}, not (radii, angles) = {expected:?}",
            array.dim()
        );
        Ok(array)
    };
    let [integral, first, second] = RayTable::KEYS.map(&mut knots);
    RayTable::new(spacing, [integral?, first?, second?])
}

fn papers_field(npz: &mut Npz, case_length: f64, reading: &mut Reading) -> Result<Raster> {
    let (position, values) = (npz.matrix("position")?, npz.matrix("fluctuations")?);
    require!(
        position.nrows() == 2 && values.dim() == (position.ncols(), position.ncols()),
        "`position` must have the shape (2, n) and `fluctuations` (n, n)"
    );
    require_finite(&values, "`fluctuations`")?;
    let axis = |row| even_axis(&position.row(row).to_vec(), "`position`");
    let (z, x) = (axis(0)?, axis(1)?);
    let grid = Grid { origin: [z[0], x[0]], pixel: [z[1], x[1]] };
    grid.require_centre_inside(values.dim().into())?;
    reading.part.push("a field of the paper's code".to_owned());
    reading.shape = values.shape().to_vec();
    reading.orientation = Some("z rises from row to row and x from column to column".to_owned());
    reading.pixel_size = Some(grid.pixel.map(|side| side * case_length));
    Ok(Raster::interpolating(values, grid))
}

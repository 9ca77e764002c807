//! The two field formats of the paper's code.

use std::f64::consts::TAU;

use super::map::{even_axis, require_centre_inside};
use crate::error::{Result, require};
use crate::field::{Grid, Raster, RayTable};
use crate::input::{Npz, require_finite};

pub fn ray_table(npz: &mut Npz) -> Result<RayTable> {
    let (radius, angle) = (npz.vector("radius")?, npz.vector("angle")?);
    let ([start, spacing], [first, turn]) = (even_axis(&radius, "`radius`")?, even_axis(&angle, "`angle`")?);
    require!(start == 0.0 && spacing >= 1e-6, "`radius` must start at 0, in steps of 1e-6 d or more");
    require!(
        first == 0.0 && (turn * angle.len() as f64 / TAU - 1.0).abs() < 1e-5,
        "`angle` must be 2πi/N for i from 0 to N − 1"
    );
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

pub fn papers_field(npz: &mut Npz) -> Result<Raster> {
    let (position, values) = (npz.matrix("position")?, npz.matrix("fluctuations")?);
    require!(
        position.nrows() == 2 && values.dim() == (position.ncols(), position.ncols()),
        "`position` must have the shape (2, n) and `fluctuations` (n, n)"
    );
    require_finite(&values, "`fluctuations`")?;
    let axis = |row| even_axis(&position.row(row).to_vec(), "`position`");
    let (z, x) = (axis(0)?, axis(1)?);
    let grid = Grid { origin: [z[0], x[0]], pixel: [z[1], x[1]] };
    require_centre_inside(&grid, &values)?;
    Ok(Raster::interpolating(values, grid))
}

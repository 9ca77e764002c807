//! The stiffness B(q) of a straight front against bending.
//!
//! A wave δa of wavenumber q changes the energy release rate by δG/G = −[1/ℓ + B(q)] δa. The first term is the loading's,
//! and B is the specimen's. For a crack in a large body, B = s |q| (Rice 1985; Gao and Rice 1986).
//!
//! To model another specimen, return its B from [`bending_stiffness`]. It must be zero at q = 0, and positive elsewhere. Both
//! kinds of `--stiffness` then use it. `docs/contributing.md` says how to check it, and what still assumes B = s |q|.

use crate::case::Case;

/// B as a function of q ≥ 0, with lengths in units of d. A length of the case is brought to those units by dividing it by
/// `case.length`.
pub fn bending_stiffness(case: &Case) -> Box<dyn Fn(f64) -> f64> {
    let s = line_stiffness(case);
    Box::new(move |q| s * q)
}

/// s: the stiffness of each mode of loading (Gao and Rice 1986), weighted by its share of G. The terms that mix K_II
/// with K_III cancel in G.
pub fn line_stiffness(case: &Case) -> f64 {
    let nu = case.nu;
    let [opening, shear] = case.proportions();
    let (sin, cos) = case.shear_angle.unwrap_or_default().to_radians().sin_cos();
    let modes = [
        ((1.0 - nu * nu) * opening.powi(2), 1.0),
        ((1.0 - nu * nu) * (shear * cos).powi(2), (2.0 - 3.0 * nu) / (2.0 - nu)),
        ((1.0 + nu) * (shear * sin).powi(2), (2.0 + nu) / (2.0 - nu)),
    ];
    let release_rate: f64 = modes.iter().map(|(share, _)| share).sum();
    modes.iter().map(|(share, stiffness)| share * stiffness).sum::<f64>() / release_rate
}

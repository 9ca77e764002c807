//! The contact against its exact solutions. They are written out here in physical units, apart from the solver's.

pub mod heights;

use std::f64::consts::{PI, TAU};

use crate::analysis::roots::next_root;
use crate::case::{Case, Values};
use crate::error::Result;
use crate::geometry::checks::{Checks, worst};
use crate::geometry::findings::Findings;

// A rubber lens, in SI units.
pub const RADIUS: f64 = 2e-3;
const YOUNG: f64 = 1.5e6;
const NU: f64 = 0.5;
pub const MODULUS: f64 = YOUNG / (1.0 - NU * NU);
pub const ADHESION: f64 = 0.04;
pub const LENGTH: f64 = 5e-6;

pub fn validate(checks: &mut Checks) -> Result<Findings> {
    uniform(checks)?;
    rings(checks)?;
    loop_from_first_touch(checks)?;
    self::heights::validate(checks)?;
    Ok(Findings::default())
}

pub fn lens(field: &str) -> Case {
    Case {
        geometry: "contact".into(),
        field: field.into(),
        sphere_radius: Some(RADIUS),
        young: YOUNG,
        nu: NU,
        gc0: Some(ADHESION),
        length: LENGTH,
        points: Some(16),
        ..Case::default()
    }
}

/// JKR's penetration for a circle of radius `a` whose edge has the work of adhesion `w`.
pub fn penetration(a: f64, w: f64) -> f64 {
    a * a / RADIUS - (TAU * w * a / MODULUS).sqrt()
}

/// The radius at which that is zero for w0.
pub fn first_radius() -> f64 {
    (TAU * ADHESION * RADIUS * RADIUS / MODULUS).cbrt()
}

fn uniform(checks: &mut Checks) -> Result<()> {
    let (steps, conclusion) = checks.run_and_conclude(&lens("homogeneous"))?;
    let depth = (PI * PI * ADHESION * ADHESION * RADIUS / (MODULUS * MODULUS)).cbrt();
    let pull_off = -1.5 * PI * ADHESION * RADIUS;
    let errors = steps.iter().flat_map(|step| {
        let a = step.front[0];
        let force =
            4.0 * MODULUS * a.powi(3) / (3.0 * RADIUS) - (8.0 * PI * ADHESION * MODULUS * a.powi(3)).sqrt();
        [(penetration(a, ADHESION) - step.control) / depth, (force - step.force) / pull_off]
    });
    checks.record("contact: JKR's penetration and force", worst(errors), 1e-8);
    // The least force falls between two steps, a hundredth of the depth apart.
    let error = conclusion.scalar("pull_off_force") / pull_off - 1.0;
    checks.record("contact: JKR's pull-off force", error.abs(), 1e-4);
    let error = conclusion.scalar("last_penetration") / (-0.75 * depth) - 1.0;
    checks.record("contact: JKR's last penetration", error.abs(), 1e-6);
    let error = conclusion.scalar("hysteresis") / (pull_off * depth);
    checks.record("contact: no hysteresis on a uniform surface", error.abs(), 1e-8);
    Ok(())
}

/// On w = w0 (1 + σ cos 2πr/λ) the edge stays a circle, at the first root of G_J = w on its way.
fn rings(checks: &mut Checks) -> Result<()> {
    let sigma = 0.4;
    let wavelength = 2.0 * LENGTH;
    let steps = checks.run(&Case { sigma: Some(sigma), ..lens(&format!("rings:{wavelength}")) })?;
    let holding = |a: f64| penetration(a, ADHESION * (1.0 + sigma * (TAU * a / wavelength).cos()));
    let mut radius = first_radius();
    let errors = steps.iter().flat_map(|step| {
        let heading = (step.control - holding(radius)).signum();
        radius = next_root(|a| holding(a) - step.control, radius, heading * wavelength / 2e4);
        step.front.iter().map(move |a| a / radius - 1.0)
    });
    checks.record("contact: rings, the first root of G = w both ways", worst(errors), 1e-6);
    Ok(())
}

/// The sphere snaps into contact at Δ = 0 and lets go at a lower one. The work of the force between the two is
/// 7.09 (w⁵R⁴/E*²)^⅓.
fn loop_from_first_touch(checks: &mut Checks) -> Result<()> {
    // Even steps in the radius crowd the penetrations where the force changes fastest.
    let first = first_radius();
    let radii = (0..=200).map(|i| first * (1.0 - f64::from(i) / 200.0 * (1.0 - 1.002 / 16_f64.cbrt())));
    let penetrations = Some(Values::List(radii.map(|a| penetration(a, ADHESION)).collect()));
    let steps = checks.run(&Case { penetrations, ..lens("homogeneous") })?;
    let work: f64 =
        steps.windows(2).map(|s| (s[0].force + s[1].force) / 2.0 * (s[1].control - s[0].control)).sum();
    let scale = (ADHESION.powi(5) * RADIUS.powi(4) / MODULUS.powi(2)).cbrt();
    checks.record(
        "contact: JKR's work from first touch until it lets go",
        (work / (7.09 * scale) - 1.0).abs(),
        1e-3,
    );
    Ok(())
}

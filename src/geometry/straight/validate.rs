//! The straight front against its exact solutions.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::analysis::roots::next_root;
use crate::analysis::steady::effective_toughness;
use crate::case::{Case, Mode, Overrides, Values};
use crate::error::Result;
use crate::field::{Custom, Field};
use crate::geometry::checks::{Checks, worst};
use crate::geometry::findings::Findings;
use crate::history::Step;
use crate::lanes::mean;

const WAVELENGTH: f64 = 4.0;
const WAVENUMBER: f64 = TAU / WAVELENGTH;
const WIDTH: f64 = 32.0;
const STRUCTURAL_LENGTH: f64 = 10.0;
/// The stride of the searches for roots.
const STRIDE: f64 = 1e-3;

pub fn validate(checks: &mut Checks) -> Result<Findings> {
    stripes_across(checks)?;
    stripes_along(checks)?;
    weak_disorder(checks)?;
    current_stiffness(checks)?;
    Ok(Findings::default())
}

fn straight(field: &str, sigma: f64) -> Case {
    Case {
        geometry: "straight".into(),
        field: if field == "random" { field.into() } else { format!("{field}:{WAVELENGTH}") },
        sigma: Some(sigma),
        width: Some(WIDTH),
        structural_length: Some(STRUCTURAL_LENGTH),
        ..Case::default()
    }
}

/// On f = cos qz the front is a cosine of amplitude −σ / (s q + 1/ℓ), with Gao and Rice's s for each mode.
fn stripes_across(checks: &mut Checks) -> Result<()> {
    let sigma = 0.3;
    let nu = 0.3;
    let modes = [
        ("I", Mode::Tensile, None, 1.0),
        ("II", Mode::Shear, Some(0.0), (2.0 - 3.0 * nu) / (2.0 - nu)),
        ("III", Mode::Shear, Some(90.0), (2.0 + nu) / (2.0 - nu)),
    ];
    for (name, mode, shear_angle, stiffness) in modes {
        let drives = Some(Values::List(vec![5.0]));
        let steps =
            checks.run(&Case { mode, nu, shear_angle, drives, ..straight("stripes-across", sigma) })?;
        let amplitude = -sigma / (stiffness * WAVENUMBER + 1.0 / STRUCTURAL_LENGTH);
        let front = &steps[0].front;
        let z = |i: usize| WIDTH * (i as f64 / front.len() as f64 - 0.5);
        let errors = (0..front.len()).map(|i| (front[i] - 5.0) / amplitude - (WAVENUMBER * z(i)).cos());
        checks.record(format!("straight: stripes across the front, mode {name}"), worst(errors), 1e-6);
    }
    Ok(())
}

/// Where the mean toughness is Gs, a front with the current stiffness lies at X − ℓ ln(Gs/Gc0). Stripes Gs (1 + ε cos qz)
/// give it the amplitude −ε / (q + 1/ℓ), whatever Gc0 is.
fn current_stiffness(checks: &mut Checks) -> Result<()> {
    /// f for σ = 1.
    struct Stripes([f64; 2]);
    impl Field for Stripes {
        fn fluctuation(&self, z: f64, _x: f64) -> f64 {
            let [level, contrast] = self.0;
            level * (1.0 + contrast * (WAVENUMBER * z).cos()) - 1.0
        }
    }
    let drive = 30.0;
    let case = Case {
        stiffness: Some("current".into()),
        drives: Some(Values::List(vec![drive])),
        ..straight("random", 1.0)
    };
    let front_on = |stripes: [f64; 2]| -> Result<Vec<f64>> {
        let pattern = Arc::new(Custom { field: Box::new(Stripes(stripes)), length: 1.0 });
        let (mut steps, _) =
            checks.run_with(&case, &Overrides { pattern: Some(pattern), ..Overrides::default() })?;
        Ok(steps.swap_remove(0).front)
    };
    let amplitude = -0.3 / (WAVENUMBER + 1.0 / STRUCTURAL_LENGTH);
    let [mut positions, mut shapes] = [Vec::new(), Vec::new()];
    for level in [0.2_f64, 3.0] {
        positions.extend(front_on([level, 0.0])?.iter().map(|a| a - drive + STRUCTURAL_LENGTH * level.ln()));
        let front = front_on([level, 0.3])?;
        let z = |i: usize| WIDTH * (i as f64 / front.len() as f64 - 0.5);
        shapes.extend(
            (0..front.len()).map(|i| (front[i] - mean(&front)) / amplitude - (WAVENUMBER * z(i)).cos()),
        );
    }
    checks.record("straight: current stiffness, the position where Gc is not Gc0", worst(positions), 1e-6);
    checks.record("straight: current stiffness, stripes where Gc is not Gc0", worst(shapes), 1e-6);
    Ok(())
}

/// On f = cos qx the front stays flat, at the first root of σ f(a) + (a − X)/ℓ on its way, and jumps from each fold.
fn stripes_along(checks: &mut Checks) -> Result<()> {
    let sigma = 0.4;
    let drive_at = |a: f64| a + STRUCTURAL_LENGTH * sigma * (WAVENUMBER * a).cos();
    let there_and_back = (1..=60).chain((-20..60).rev()).map(|i| 0.25 * f64::from(i)).collect();
    let drives = Some(Values::List(there_and_back));
    let case =
        Case { drives, healing: true, events: true, points: Some(16), ..straight("stripes-along", sigma) };
    let steps = checks.run(&case)?;
    let mut position = 0.0;
    let errors = steps.iter().flat_map(|step| {
        let direction = (step.control - drive_at(position)).signum();
        position = next_root(|a| drive_at(a) - step.control, position, direction * STRIDE);
        step.front.iter().map(move |a| a - position)
    });
    checks.record("straight: stripes along the front, there and back", worst(errors), 1e-5);

    // The folds are where sin qa = 1 / (ℓ σ q): at one angle going out, and at its supplement coming back.
    let angle = (1.0 / (STRUCTURAL_LENGTH * sigma * WAVENUMBER)).asin();
    let errors = steps.iter().flat_map(|step| &step.events).map(|event| {
        let first = if event.jump > 0.0 { angle } else { TAU / 2.0 - angle } / WAVENUMBER;
        let fold = first + ((event.x - first) / WAVELENGTH).round() * WAVELENGTH;
        let landing = next_root(
            |a| drive_at(a) - drive_at(fold),
            fold + event.jump.signum() * 0.1,
            event.jump.signum() * STRIDE,
        );
        let energy = |a: f64| {
            (a - drive_at(fold)).powi(2) / (2.0 * STRUCTURAL_LENGTH)
                + sigma * (WAVENUMBER * a).sin() / WAVENUMBER
        };
        let radiated = WIDTH * (energy(fold) - energy(landing));
        worst([event.critical_load - drive_at(fold), event.radiated_energy / radiated - 1.0])
    });
    checks.record("straight: critical drives and radiated energies on those stripes", worst(errors), 1e-6);
    Ok(())
}

/// With ℓ ≪ d/σ² there are no avalanches, and the toughening is of second order in σ. Its part of first order is the
/// mean of f along the way, which changes sign with the field, so two runs of opposite signs cancel it.
fn weak_disorder(checks: &mut Checks) -> Result<()> {
    let mut avalanches = 0;
    let mut excess = |sigma: f64| -> Result<f64> {
        let mut runs = Vec::new();
        for sign in [1, -1] {
            let case = Case {
                sign,
                events: true,
                healing: true,
                travel: Some(5.0),
                da: Some(0.5),
                ..straight("random", sigma)
            };
            runs.extend(checks.run(&case)?);
        }
        avalanches += runs.iter().map(|step| step.events.len()).sum::<usize>();
        let excesses: Vec<f64> = runs.iter().map(|step: &Step| effective_toughness(step) - 1.0).collect();
        Ok(mean(&excesses).abs())
    };
    let sigma = 0.01;
    let [full, halved] = [excess(sigma)?, excess(sigma / 2.0)?];
    checks.record_order(
        "straight: weak disorder toughens at second order, σ = 0.01",
        full,
        sigma * sigma,
        halved,
        2.0,
    );
    checks.record("straight: avalanches in that disorder", avalanches as f64, 0.0);
    Ok(())
}

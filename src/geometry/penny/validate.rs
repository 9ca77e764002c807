//! The paper's validation and the exact solutions, rerun.

pub mod closed_forms;
pub mod exact;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use self::closed_forms::{FirstOrder, RingSolution, ellipse, ellipse_energy, off_centre_circle, sampled};
use self::exact::validate_exact;
use super::elasticity::FirstOrderPenny;
use super::elasticity::loading::{Loading, Shape};
use crate::case::{Case, Mode, Values};
use crate::error::{Error, Result};
use crate::geometry::checks::Checks;
use crate::geometry::findings::Findings;
use crate::history::Step;
use crate::lanes::{max_distance, mean};
use crate::output::{Sheet, cells};
use crate::plot::{Colour, Figure, Panel, Style};
use crate::solver::Elasticity;
use crate::spectral::Fourier;

const RAYS: [u32; 5] = [1, 3, 5, 8, 32];
const RINGS: RingSolution = RingSolution { sigma: 0.4, wavelength: 2.0 };

struct Validation<'a, 'b> {
    checks: &'a mut Checks<'b>,
    shear: Sheet,
    rays: Sheet,
    energies: Sheet,
    rings: Vec<Step>,
}

/// The mean of a front and the amplitude of its cos pθ.
fn harmonics(front: &[f64], p: u32) -> [f64; 2] {
    let modes = Fourier::new(front.len()).coefficients(front);
    [modes[0], 2.0 * modes[2 * p as usize]]
}

/// The potential energy of a front under a unit uniform stress.
fn uniform_energy(front: &[f64], nu: f64, is_shear: bool) -> f64 {
    let [normal, shear] = [!is_shear, is_shear].map(|on| (f64::from(on), Shape::Uniform));
    let model = FirstOrderPenny::new(Arc::new(Loading::new(nu, normal, shear)), front.len())
        .without_dealiased_dissipation();
    TAU * Arc::new(model).evaluate(front, 1.0, &mut front.to_vec()).0
}

/// A load, with the initial and the reference radius at which it is tried.
#[derive(Clone, Copy)]
struct Trial {
    name: &'static str,
    load: &'static str,
    radii: [f64; 2],
    theory: FirstOrder,
}

const POINT: Trial =
    Trial { name: "point force", load: "point", radii: [0.01, 1.0], theory: FirstOrder::POINT_FORCE };

pub fn validate(checks: &mut Checks) -> Result<Findings> {
    let mut validation = Validation {
        checks,
        shear: Sheet::new("nu mean amplitude first_order_mean first_order_amplitude", []),
        rays: Sheet::new("p delta amplitude first_order_amplitude", []),
        energies: Sheet::new("distortion off_centre irwin kassir_sih", []),
        rings: Vec::new(),
    };
    let disc = Trial { name: "disc", load: "disc:1", radii: [1.2, 2.0], theory: FirstOrder::disc(2.0, 1.0) };
    validation.uniform_shear(POINT)?;
    validation.uniform_shear(disc)?;
    for (mode, nu) in [(Mode::Shear, 0.0), (Mode::Tensile, 0.3)] {
        RAYS.into_iter().try_for_each(|p| validation.on_rays(POINT, mode, nu, p))?;
        [1, 3].into_iter().try_for_each(|p| validation.on_rays(disc, mode, nu, p))?;
    }
    validation.exact_energies();
    validation.on_rings()?;
    validation.shear_equals_tension()?;
    validation.strength()?;
    validate_exact(validation.checks)?;
    validation.sweep_curves()?;
    Ok(Findings {
        figures: vec![("validation", validation_figure(&validation))],
        sheets: vec![
            ("shear", validation.shear),
            ("rays", validation.rays),
            ("energies", validation.energies),
        ],
        lines: Vec::new(),
    })
}

impl Validation<'_, '_> {
    /// a / a0 under the trial's load.
    fn front(&self, trial: Trial, mode: Mode, nu: f64, p: u32, delta: f64) -> Result<Vec<f64>> {
        let case = Case {
            mode,
            nu,
            load: trial.load.into(),
            field: if p == 0 { "homogeneous".into() } else { format!("rays:{p}") },
            sigma: Some(delta),
            a_ini: Some(trial.radii[0]),
            radii: Some(Values::List(vec![trial.radii[1]])),
            points: Some(if p > 8 { 512 } else { 128 }),
            ..Case::default()
        };
        let steps = self.checks.run(&case)?;
        Ok(steps.iter().flat_map(|step| &step.front).map(|a| a / trial.radii[1]).collect())
    }

    /// A first-order front errs by a multiple of the square of its small parameter, and the multiple is under 1.
    fn first_order(
        &mut self,
        name: String,
        small: f64,
        error: impl Fn(&Self, f64) -> Result<f64>,
    ) -> Result<()> {
        let (full, halved) = (error(self, small)?, error(self, small / 2.0)?);
        self.checks.record_order(name, full, small * small, halved, 2.0);
        Ok(())
    }

    fn uniform_shear(&mut self, trial: Trial) -> Result<()> {
        let [mean, amplitude] = trial.theory.shear();
        self.first_order(format!("uniform material, shear, {}, ν = 0.02", trial.name), 0.02, |this, nu| {
            let front = this.front(trial, Mode::Shear, nu, 0, 0.0)?;
            Ok(max_distance(
                &front,
                &sampled(front.len(), |theta| 1.0 + nu * (mean + amplitude * (2.0 * theta).cos())),
            ))
        })
    }

    fn on_rays(&mut self, trial: Trial, mode: Mode, nu: f64, p: u32) -> Result<()> {
        let name = format!("rays p = {p}, {}, ν = {nu}, {}, Δ = 0.08", mode.name(), trial.name);
        self.first_order(name, 0.08, |this, delta| {
            let front = this.front(trial, mode, nu, p, delta)?;
            let theory = |theta: f64| 1.0 + delta * trial.theory.rays(p) * (f64::from(p) * theta).cos();
            Ok(max_distance(&front, &sampled(front.len(), theory)))
        })
    }

    fn exact_energies(&mut self) {
        let errors = |e: f64| {
            let shifted = sampled(128, |theta| off_centre_circle(e, theta));
            let (long, short) = (1.0 + e, 1.0 - e);
            let ellipse = sampled(128, |theta| ellipse(long, short, theta));
            [
                uniform_energy(&shifted, 0.3, false) / (-8.0 / 3.0 * 0.91),
                uniform_energy(&ellipse, 0.3, false) / ellipse_energy(long, short, 0.3, false),
                uniform_energy(&ellipse, 0.3, true) / ellipse_energy(long, short, 0.3, true),
            ]
            .map(|ratio| (ratio - 1.0).abs())
        };
        let checks = [
            ("energy of a circle off centre by 0.04", 1e-6, 4.0),
            ("energy of an ellipse 1 ± 0.04, tension (Irwin)", 5e-6, 4.0),
            ("energy of an ellipse 1 ± 0.04, shear (Kassir and Sih)", 6e-5, 3.0),
        ];
        for (i, (name, tolerance, order)) in checks.into_iter().enumerate() {
            // The order is that of the limit, so it is taken at a smaller distortion.
            let scale = errors(0.04)[i] / errors(0.01)[i];
            self.checks.record_order(name, errors(0.04)[i], tolerance, errors(0.005)[i] * scale, order);
        }
        for e in [0.005, 0.01, 0.02, 0.04, 0.08, 0.16] {
            let [off_centre, irwin, kassir_sih] = errors(e);
            self.energies.rows.push(cells![e, off_centre, irwin, kassir_sih]);
        }
    }

    fn on_rings(&mut self) -> Result<()> {
        let field = format!("rings:{}", RINGS.wavelength);
        let case = Case {
            field,
            sigma: Some(RINGS.sigma),
            a_max: Some(12.0),
            points: Some(16),
            events: true,
            ..Case::default()
        };
        let steps = self.checks.run(&case)?;
        let (mut radius, mut error) = (0.001, 0.0_f64);
        for step in &steps {
            radius = RINGS.radius(radius, step.force);
            error = error.max(max_distance(&step.front, &[radius; 16]) / radius);
        }
        self.checks.record("rings: the first root of G = Gc", error, 1e-6);

        let (events, exact): (Vec<_>, _) =
            (steps.iter().flat_map(|step| &step.events).collect(), RINGS.jumps((PI * 12.0).powf(1.5)));
        let mut errors = [if events.len() == exact.len() { 0.0 } else { f64::INFINITY }; 3];
        for (event, jump) in events.iter().zip(&exact) {
            let ratios = [
                event.critical_load / jump.load,
                event.jump / (jump.to - jump.from),
                event.radiated_energy / jump.radiated,
            ];
            errors.iter_mut().zip(ratios).for_each(|(error, ratio)| *error = error.max((ratio - 1.0).abs()));
        }
        for (name, error) in ["critical loads", "jumps", "radiated energies"].into_iter().zip(errors) {
            self.checks.record(format!("rings: {name} of {} instabilities", exact.len()), error, 1e-6);
        }
        self.rings = steps;
        Ok(())
    }

    fn shear_equals_tension(&mut self) -> Result<()> {
        let run =
            |mode| self.checks.run(&Case { mode, sigma: Some(0.5), a_max: Some(10.0), ..Case::default() });
        let (tension, shear) = (run(Mode::Tensile)?, run(Mode::Shear)?);
        let error =
            tension.iter().zip(&shear).map(|(a, b)| max_distance(&a.front, &b.front)).fold(0.0, f64::max);
        self.checks.record("shear at ν = 0 against tension, σ = 0.5", error, 1e-4);
        Ok(())
    }

    fn strength(&mut self) -> Result<()> {
        let case = Case {
            load: "uniform".into(),
            field: "homogeneous".into(),
            nu: 0.3,
            a_ini: Some(2.0),
            ..Case::default()
        };
        let found = match self.checks.run(&case) {
            Err(Error::Runaway { load }) => load,
            other => other.map(|_| f64::INFINITY)?,
        };
        let sack = (PI / (4.0 * 2.0 * 0.91)).sqrt();
        self.checks.record("strength under uniform tension (Sack)", (found / sack - 1.0).abs(), 1e-6);
        Ok(())
    }

    /// The curves of the paper's two validation figures, well past where first order holds.
    fn sweep_curves(&mut self) -> Result<()> {
        for nu in (0..=14).map(|i| f64::from(i) / 40.0) {
            let [mean, amplitude] = harmonics(&self.front(POINT, Mode::Shear, nu, 0, 0.0)?, 2);
            let [first_mean, first_amplitude] = POINT.theory.shear().map(|slope| slope * nu);
            self.shear.rows.push(cells![nu, mean - 1.0, amplitude, first_mean, first_amplitude]);
        }
        for p in RAYS {
            for delta in (0..=9).map(|i| f64::from(i) / 10.0) {
                let [_, amplitude] = harmonics(&self.front(POINT, Mode::Shear, 0.0, p, delta)?, p);
                self.rays.rows.push(cells![u64::from(p), delta, amplitude, delta * POINT.theory.rays(p)]);
            }
        }
        Ok(())
    }
}

fn validation_figure(validation: &Validation) -> Figure {
    let against_nu = |title: &str, label: &str, column: &str| {
        let mut panel = Panel::new(title, "ν", label);
        panel.draw(
            Style::Dashed,
            Colour::RED,
            "first order",
            validation.shear.columns(["nu", &format!("first_order_{column}")]),
        );
        panel.draw(Style::Dots(2.0), Colour::INK, "varifront", validation.shear.columns(["nu", column]));
        panel
    };
    let mut rays = Panel::new("rays, shear at ν = 0", "Δ", "amplitude of cos pθ / a_{0}");
    for (index, p) in RAYS.into_iter().enumerate() {
        let curve = |column| {
            validation
                .rays
                .columns(["p", "delta", column])
                .filter(|row| row[0] == f64::from(p))
                .map(|row| [row[1], row[2]])
        };
        let colour = Colour::series(index, RAYS.len());
        rays.draw(Style::Dashed, colour, "", curve("first_order_amplitude"));
        rays.draw(Style::Dots(2.0), colour, format!("p = {p}"), curve("amplitude"));
    }
    let mut energies = Panel::new("exact energies", "distortion", "relative error").logarithmic(true, true);
    for (index, (column, label)) in
        [("off_centre", "circle off centre"), ("irwin", "ellipse, tension"), ("kassir_sih", "ellipse, shear")]
            .into_iter()
            .enumerate()
    {
        energies.joined(Colour::series(index, 3), label, validation.energies.columns(["distortion", column]));
    }
    let mut rings = Panel::new("rings", "reference radius / d", "radius / d");
    let equilibria = (1..2600).map(|i| f64::from(i) / 200.0).map(|a| [a * RINGS.toughness(a).cbrt(), a]);
    rings.draw(Style::Line(0.7), Colour::GREY, "G = Gc", equilibria);
    rings.draw(
        Style::Dots(1.1),
        Colour::INK,
        "varifront",
        validation.rings.iter().map(|step| [step.reference_radius, mean(&step.front)]),
    );
    let jumps = validation.rings.iter().flat_map(|step| &step.events).flat_map(|event| {
        let radius = event.critical_load.powf(2.0 / 3.0) / PI;
        [[radius, event.radius], [radius, event.radius + event.jump], [f64::NAN; 2]]
    });
    rings.draw(Style::Line(1.1), Colour::RED, "located jumps", jumps);
    let mean = against_nu("uniform material, shear", "mean / a_{0} − 1", "mean");
    Figure::new(
        3,
        [
            mean,
            against_nu("uniform material, shear", "amplitude of cos 2θ / a_{0}", "amplitude"),
            rays,
            energies,
            rings,
        ],
    )
}

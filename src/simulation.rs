//! A run in progress: from one load to the next, with what is measured at each.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;
use std::time::Instant;

use crate::analysis::events::{Jump, find_jumps};
use crate::analysis::homogeneous::{HomogeneousCrack, area, circular_crack};
use crate::analysis::stability::{State, backward_continuation, lowest_eigenvalue};
use crate::case::{Case, Overrides, Setup, Stage};
use crate::elasticity::{Penny, StressProfile};
use crate::error::{Error, Result, require};
use crate::field::{Custom, Field};
use crate::history::{Event, Step};
use crate::lanes::{max_distance, mean};
use crate::solver::{Heading, Stepper, Work, overdamped_flow};

/// The relative width to which a strength is bracketed.
const STRENGTH_ACCURACY: f64 = 1e-8;

/// The Griffith residual to which the checking flow settles.
const FLOW_TOLERANCE: f64 = 1e-9;

/// A crack growing under a rising load.
///
/// The first simulation of a process starts MPI and PETSc. Simulations may live on several threads, but take
/// turns inside PETSc.
///
/// ```
/// use varifront::{Case, Simulation};
///
/// let mut case = Case::default();
/// (case.field, case.a_max) = ("homogeneous".into(), Some(2.0));
/// let mut simulation = Simulation::new(&case)?;
/// while let Some(step) = simulation.step()? {
///     assert!((step.front[0] / step.reference_radius - 1.0).abs() < 1e-8);
/// }
/// # Ok::<(), varifront::Error>(())
/// ```
pub struct Simulation {
    setup: Setup,
    stepper: Stepper<Penny>,
    homogeneous: Option<HomogeneousCrack>,
    /// The index of the next stage.
    next: usize,
}

/// A [`Simulation`] with a field or a stress of your own. See [`Field`] and [`StressProfile`] for examples.
#[must_use]
pub struct Builder {
    case: Case,
    overrides: Overrides,
}

impl Builder {
    /// Uses `field` in place of the case's.
    pub fn field(mut self, field: impl Field + 'static) -> Self {
        self.overrides.pattern = Some(Arc::new(Custom { field: Box::new(field), length: self.case.length }));
        self
    }

    /// Uses `profile` for the normal stress, in place of the case's load.
    pub fn normal_stress(mut self, profile: impl StressProfile + 'static) -> Self {
        self.overrides.normal = Some(Box::new(profile));
        self
    }

    /// Uses `profile` for the shear stress, in place of the case's load.
    pub fn shear_stress(mut self, profile: impl StressProfile + 'static) -> Self {
        self.overrides.shear = Some(Box::new(profile));
        self
    }

    /// Checks the case and prepares the run.
    pub fn build(self) -> Result<Simulation> {
        Simulation::from_setup(Setup::new(&self.case, &self.overrides)?)
    }
}

impl Simulation {
    /// Checks the case and prepares the run.
    pub fn new(case: &Case) -> Result<Self> {
        Self::builder(case).build()
    }

    /// Starts on a simulation with a field or a stress of your own.
    pub fn builder(case: &Case) -> Builder {
        Builder { case: case.clone(), overrides: Overrides::default() }
    }

    pub(crate) fn from_setup(setup: Setup) -> Result<Self> {
        let crack = circular_crack(&setup.loading, &setup.material, setup.points, setup.a_ini);
        let stepper = Stepper::new(crack, setup.settings, &setup.effective_options()?)?;
        let homogeneous = (setup.material.amplitude != 0.0).then(|| {
            HomogeneousCrack::new(&setup.loading, setup.points, setup.a_ini, setup.settings.ceiling)
        });
        Ok(Self { setup, stepper, homogeneous, next: 0 })
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.setup
    }

    pub(crate) fn work(&self) -> Work {
        self.stepper.energy.work
    }

    /// The number of loads still to come.
    pub fn remaining_steps(&self) -> usize {
        self.setup.stages.len() - self.next
    }

    /// What is doubtful about the case, such as a front too coarse for the disorder.
    pub fn warnings(&self) -> &[String] {
        &self.setup.warnings
    }

    /// The PETSc options that nothing has read so far.
    pub fn unused_options(&self) -> Result<Vec<String>> {
        crate::case::unused_by_the_user(&self.stepper.unused_options()?)
    }

    /// Takes all the remaining steps. To keep those before a failure, or to hold less memory, call
    /// [`step`](Self::step).
    pub fn run(&mut self) -> Result<Vec<Step>> {
        std::iter::from_fn(|| self.step().transpose()).collect()
    }

    /// Applies the next load and finds the first equilibrium. Returns `None` after the last load, or after an error.
    pub fn step(&mut self) -> Result<Option<Step>> {
        let Some(&stage) = self.setup.stages.get(self.next) else { return Ok(None) };
        let step = self.take(stage);
        self.next = if step.is_ok() { self.next + 1 } else { self.setup.stages.len() };
        step.map(Some)
    }

    /// Continues after `last`, a step of an earlier run of this case.
    pub(crate) fn resume_after(&mut self, last: &Step) -> Result<()> {
        let Setup { stages, units, is_strength_test, points, .. } = &self.setup;
        require!(
            last.front.len() == *points,
            "the stored front has {} points, not {points}",
            last.front.len()
        );
        require!(
            last.front.iter().all(|a| *a > 0.0 && *a < 1e12 * units.length),
            "the stored front is damaged"
        );
        let is_done = |stage: &&Stage| match is_strength_test {
            true => stage.load <= last.force * (1.0 + 1e-12),
            false => stage.radius * units.length <= last.reference_radius * (1.0 + 1e-12),
        };
        self.next = stages.iter().take_while(is_done).count();
        require!(
            self.next < stages.len() || stages[self.next - 1].load >= last.force * (1.0 - 1e-12),
            "the stored run is already past that load, at the reference radius {}; raise --a-max",
            last.reference_radius
        );
        if let Some(homogeneous) = &mut self.homogeneous {
            stages[..self.next].iter().for_each(|stage| _ = homogeneous.area_under(stage.load));
        }
        let front: Vec<f64> = last.front.iter().map(|a| a / units.length).collect();
        let energy = &mut self.stepper.energy;
        energy.rays.release(&front);
        energy.visit(&front, last.force)?;
        let dissipated = TAU * (energy.dissipated + energy.model.dealiasing()) * units.energy();
        require!(
            (dissipated / last.dissipated_energy - 1.0).abs() < 1e-9,
            "the field is no longer the one that the run started on; restore its file, or start afresh"
        );
        Ok(())
    }

    fn take(&mut self, stage: Stage) -> Result<Step> {
        let started = Instant::now();
        let (before, newton_steps) = (State::of(&self.stepper.energy), self.work().newton_steps);
        self.stepper.energy.rays.release(&before.front);
        match self.stepper.advance(stage.load) {
            Err(Error::Runaway { .. }) => return Err(self.strength(before, stage.load)),
            Err(Error::FieldEdge) if self.setup.is_strength_test => {
                return Err(self.strength(before, stage.load));
            }
            outcome => outcome?,
        }
        let mut step = self.measure(stage);
        step.iterations = self.work().newton_steps - newton_steps;
        let Case { stability, events, check_barriers, .. } = self.setup.case;
        if stability || events || check_barriers {
            let after = State::of(&self.stepper.energy);
            self.examine(&mut step, &before, &after)?;
            self.stepper.energy.visit(&after.front, after.load)?;
        }
        // A signal may have cut the homogeneous crack short.
        crate::interrupt::check()?;
        step.duration = started.elapsed().as_secs_f64();
        Ok(step)
    }

    fn measure(&mut self, stage: Stage) -> Step {
        let (energy, units, load) = (&self.stepper.energy, &self.setup.units, stage.load);
        let area = area(energy);
        let reference_area = self.homogeneous.as_mut().map_or(area, |crack| crack.area_under(load));
        let [volume, moment] = self.setup.loading.volume_and_moment(mean(&energy.front));
        Step {
            reference_radius: stage.radius * units.length,
            force: load,
            normal_force: load * self.setup.proportions[0],
            shear_force: load * self.setup.proportions[1],
            front: energy.front.iter().map(|a| a * units.length).collect(),
            potential_energy: TAU * (energy.elastic - energy.model.dealiasing()) * units.energy(),
            dissipated_energy: TAU * (energy.dissipated + energy.model.dealiasing()) * units.energy(),
            area: area * units.area(),
            delta_area: (area - reference_area) * units.area(),
            seismic_moment: load * moment * units.moment(),
            opening_volume: load * volume * units.opening(),
            maximum_error: energy.residual().largest * units.toughness,
            average_error: energy.mean_residual() * units.toughness,
            ..Step::default()
        }
    }

    /// The optional studies of the step from `before` to `after`, where the energy is evaluated.
    fn examine(&mut self, step: &mut Step, before: &State, after: &State) -> Result<()> {
        let Setup { case, units, .. } = &self.setup;
        let Stepper { energy, relaxation, .. } = &mut self.stepper;
        if case.stability {
            step.lowest_eigenvalue = Some(lowest_eigenvalue(energy) * units.toughness);
        }
        if case.check_barriers {
            energy.visit(&before.front, after.load)?;
            overdamped_flow(energy, FLOW_TOLERANCE, &|_| false)?;
            step.flow_distance = Some(max_distance(&energy.front, &after.front) * units.length);
        }
        if case.events {
            step.events = find_jumps(energy, relaxation, before, after)?
                .iter()
                .map(|jump| describe(jump, &self.setup))
                .collect();
            step.unstable = Some(!step.events.is_empty());
            step.radiated_energy =
                Some(step.events.iter().fold(0.0, |sum, event| sum + event.radiated_energy));
        }
        if case.stability && step.unstable != Some(true) {
            let radiated = backward_continuation(energy, relaxation, before, after)?;
            step.unstable = Some(radiated.is_some());
            step.radiated_energy.get_or_insert(TAU * radiated.unwrap_or_default() * units.energy());
        }
        Ok(())
    }

    /// Brackets the load at which the crack runs away, between a stable state and a load that it does not bear.
    fn strength(&mut self, mut stable: State, mut breaking: f64) -> Error {
        let Stepper { energy, relaxation, .. } = &mut self.stepper;
        while breaking - stable.load > STRENGTH_ACCURACY * breaking {
            let load = (stable.load + breaking) / 2.0;
            match energy
                .visit(&stable.front, load)
                .and_then(|()| relaxation.run(energy, Heading::Forward, 1e-9))
            {
                Ok(_) => stable = State::of(energy),
                Err(Error::Runaway { .. } | Error::FieldEdge) => breaking = load,
                Err(other) => return other,
            }
        }
        Error::Runaway { load: breaking }
    }
}

/// A jump in the case's units, with its place on the front.
fn describe(jump: &Jump, setup: &Setup) -> Event {
    let (units, points) = (&setup.units, jump.from.len());
    let advance = |i: usize| jump.to[i] - jump.from[i];
    let farthest = (0..points).max_by(|&i, &j| advance(i).total_cmp(&advance(j))).unwrap_or_default();
    let moved = (0..points).filter(|&i| advance(i) >= advance(farthest) / 10.0);
    let swept: f64 = (0..points).map(|i| advance(i) * (jump.to[i] + jump.from[i])).sum();
    let [before, after] = [&jump.from, &jump.to].map(|front| setup.loading.volume_and_moment(mean(front)));
    Event {
        critical_load: jump.load,
        angle: TAU * farthest as f64 / points as f64,
        radius: jump.from[farthest] * units.length,
        jump: advance(farthest) * units.length,
        extent: TAU * moved.map(|i| jump.from[i]).sum::<f64>() / points as f64 * units.length,
        area: PI * swept / points as f64 * units.area(),
        dissipated_energy: TAU * jump.dissipated * units.energy(),
        radiated_energy: TAU * jump.radiated * units.energy(),
        seismic_moment: jump.load * (after[1] - before[1]) * units.moment(),
        opening_volume: jump.load * (after[0] - before[0]) * units.opening(),
    }
}

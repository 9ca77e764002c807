//! A run in progress: from one load to the next, with what is measured at each.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crate::analysis::events::{Jump, for_each_jump, runaway_control};
use crate::analysis::stability::{backward_continuation, follow, lowest_eigenvalue};
use crate::case::{Case, Overrides, StressProfile};
use crate::error::{Error, Result, require};
use crate::field::{Custom, Field, Layout};
use crate::geometry::{Conclusion, End, History, Observer, Setup, Specimen};
use crate::history::{Event, Step};
use crate::lanes::{Packed, max_distance};
use crate::solver::{Direction, Energy, Front, Goal, Stepper, overdamped_flow};

/// A resumed front must have dissipated what was stored, to this fraction.
const SAME_FIELD: f64 = 1e-9;
/// And it must have the stored potential energy, to this fraction. Exact elasticity is solved to about 1e-6.
const SAME_LOAD: f64 = 1e-4;
/// The Griffith residual to which the checking flow settles.
const FLOW_TOLERANCE: f64 = 1e-9;
/// Fronts whose distortions differ by less than this fraction may count as equally distorted.
const SAME_DISTORTION: f64 = 0.01;
/// A smaller distortion is the solver's tolerance.
const ROUNDING: f64 = 1e-6;

/// A front moving from one equilibrium to the next as its load changes.
///
/// The first simulation of a process starts MPI and PETSc. Simulations may live on several threads, but take
/// turns inside PETSc.
///
/// ```
/// use varifront::{Case, Simulation};
///
/// let mut case = Case::default();
/// case.field = "homogeneous".into();
/// case.a_max = Some(2.0);
/// let mut simulation = Simulation::new(&case)?;
/// while let Some(step) = simulation.step()? {
///     assert!((step.front[0] / step.reference_radius - 1.0).abs() < 1e-8);
/// }
/// let shared = &simulation;
/// assert_eq!(std::thread::scope(|scope| scope.spawn(|| shared.remaining_steps()).join()).unwrap(), 0);
/// # Ok::<(), varifront::Error>(())
/// ```
pub struct Simulation {
    setup: Setup,
    stepper: Stepper,
    observer: Box<dyn Observer>,
    /// The last equilibrium, once there is one.
    front: Option<Front>,
    /// The index of the next stage.
    next: usize,
    /// The steps so far.
    taken: usize,
    most_distorted: Option<MostDistorted>,
    /// The control at which the front ran away, once it has.
    runaway: Option<f64>,
    /// Made when they are first asked for.
    warnings: OnceLock<Vec<String>>,
}

/// The front with the largest distortion so far.
pub struct MostDistorted {
    pub step: usize,
    pub front: Vec<f64>,
    /// The logarithm of the distortion, in steps of [`SAME_DISTORTION`]. Of several fronts at one level the first counts, so few
    /// are ever the most distorted, and a resumed run finds the same one.
    level: f64,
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
        Ok(Self {
            stepper: Stepper::new(setup.energy(), setup.settings, &setup.start_petsc()?)?,
            observer: setup.problem.observer(&setup),
            next: 0,
            taken: 0,
            most_distorted: None,
            runaway: None,
            warnings: OnceLock::new(),
            front: None,
            setup,
        })
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The number of steps still to come. A contact that is lost ends sooner.
    pub fn remaining_steps(&self) -> usize {
        self.setup.specimen.controls.len() - self.next
    }

    /// What is doubtful about the case, such as a front too coarse for the disorder.
    pub fn warnings(&self) -> &[String] {
        self.warnings.get_or_init(|| self.setup.warnings().into_iter().map(|warning| warning.text).collect())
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

    /// The same, but of the `steps` that it adds only the last keeps its front, and they are there after a failure too.
    pub(crate) fn run_into(&mut self, steps: &mut Vec<Step>, mut observe: impl FnMut(&Step)) -> Result<()> {
        while let Some(step) = self.step()? {
            observe(&step);
            if let Some(previous) = steps.last_mut() {
                previous.front = Vec::new();
            }
            steps.push(step);
        }
        Ok(())
    }

    /// Applies the next load and finds the first equilibrium. Returns `None` after the last load, or after an error.
    pub fn step(&mut self) -> Result<Option<Step>> {
        let Some(&control) = self.setup.specimen.controls.get(self.next) else { return Ok(None) };
        let step = self.take(control);
        self.next += if matches!(step, Ok(Some(_))) { 1 } else { self.remaining_steps() };
        if let Ok(Some(step)) = &step {
            self.note_front(self.taken, &step.front);
            self.taken += 1;
        }
        step
    }

    /// Keeps the front of this step if it is the most distorted so far. A resumed run is shown its stored fronts in order.
    pub(crate) fn note_front(&mut self, step: usize, front: &[f64]) {
        let level =
            (self.setup.problem.distortion(&self.setup, front).max(ROUNDING).ln() / SAME_DISTORTION).floor();
        if self.most_distorted.as_ref().is_none_or(|most_distorted| level > most_distorted.level) {
            self.most_distorted = Some(MostDistorted { step, front: front.to_vec(), level });
        }
    }

    pub(crate) fn most_distorted(&self) -> Option<&MostDistorted> {
        self.most_distorted.as_ref()
    }

    /// Sums up the run, given all its steps.
    pub(crate) fn conclude(&self, steps: &[Step]) -> Conclusion {
        self.conclude_measuring(steps, true)
    }

    /// The same, with or without the costly measurement of the errors in G.
    pub(crate) fn conclude_measuring(&self, steps: &[Step], measures_errors: bool) -> Conclusion {
        let Self { setup, runaway, .. } = self;
        let most_distorted =
            self.most_distorted.as_ref().and_then(|MostDistorted { step, front, .. }| {
                Some(Step { front: front.clone(), ..steps.get(*step)?.clone() })
            });
        let history =
            History { steps, most_distorted: most_distorted.as_ref(), runaway: *runaway, measures_errors };
        let mut conclusion = setup.problem.conclude(setup, history);
        conclusion.add("resolution_error", "resolution error", Some(setup.specimen.resolution_error()));
        conclusion.warnings.extend(setup.warnings_about_barriers(steps));
        conclusion
    }

    /// Continues after the steps of an earlier run of this case, of which the last has its front.
    pub(crate) fn resume_after(&mut self, steps: &[Step]) -> Result<()> {
        let Some(last) = steps.last() else { return Ok(()) };
        let Specimen { units, paths, .. } = &self.setup.specimen;
        require!(
            last.front.len() == paths.count,
            "the stored front has {} points, not {}",
            last.front.len(),
            paths.count
        );
        let front: Vec<f64> = last.front.iter().map(|a| a / units.length).collect();
        require!(self.setup.geometry.columns.is_sound(&front, 1e12), "the stored front is damaged");
        self.next = self.setup.problem.stages_done(&self.setup, steps)?;
        self.taken = steps.len();
        self.observer.resume(&self.setup, self.next)?;

        let front = self.front.insert(stored_front(&self.setup, &mut self.stepper.energy, last)?);
        let Match { has_same_field, has_same_load } = Match::of(&self.setup, front, last);
        require!(
            has_same_field,
            "the field is no longer the one that the run started on; restore its file, or start afresh"
        );
        require!(
            has_same_load,
            "the load is no longer the one that the run started under; restore its file, or start afresh"
        );
        Ok(())
    }

    /// Whether this failure of a step means that nothing holds the front any more.
    fn is_runaway(&self, error: &Error) -> bool {
        matches!(
            (error, self.setup.specimen.end),
            (Error::Runaway { .. }, _) | (Error::FieldEdge, End::Strength)
        )
    }

    /// Notes that the front runs away at this control. That is an error, unless it is how this geometry's runs end.
    fn run_away(&mut self, control: f64) -> Result<Option<Step>> {
        self.runaway = Some(control);
        if self.setup.specimen.end == End::Release { Ok(None) } else { Err(Error::Runaway { load: control }) }
    }

    /// Returns `None` if the front runs away, and that is how this geometry's runs end.
    fn take(&mut self, control: f64) -> Result<Option<Step>> {
        let started = Instant::now();
        let work_before = self.stepper.energy.work;
        let is_first = self.front.is_none();
        let before = match self.front.take().map_or_else(|| self.initial_front(), Ok) {
            Err(error) if self.is_runaway(&error) => {
                return self.run_away(self.setup.specimen.initial_control);
            }
            before => before?,
        };
        let is_there = is_first && control == before.control;
        let after = match if is_there { Ok(before.clone()) } else { self.stepper.advance(&before, control) } {
            Err(error) if self.is_runaway(&error) => {
                let Stepper { energy, relaxation, .. } = &mut self.stepper;
                let critical = runaway_control(energy, relaxation, before, control)?;
                return self.run_away(critical);
            }
            after => after?,
        };
        let mut step = self.measure(&after)?;
        self.examine(&mut step, &before, &after).map_err(blame_the_studies)?;
        let energy = &mut self.stepper.energy;
        step.work = energy.work.combined(work_before, |after, before| after - before);
        step.iterations = std::mem::take(&mut step.work.newton_steps);
        // Go on from the front as it is stored, to the last bit, as a resumed run would.
        let is_as_stored = self.setup.specimen.units.length == 1.0 || energy.is_iterative();
        self.front = Some(if is_as_stored { after } else { stored_front(&self.setup, energy, &step)? });
        step.duration = started.elapsed().as_secs_f64();
        Ok(Some(step))
    }

    /// The equilibrium from which the first step starts.
    fn initial_front(&mut self) -> Result<Front> {
        let Specimen { paths, initial_position, initial_control, starts_at_rest, .. } = self.setup.specimen;
        let front =
            self.stepper.energy.evaluate(Packed::filled(paths.count, initial_position), initial_control)?;
        if starts_at_rest { Ok(front) } else { self.stepper.settle(front) }
    }

    fn measure(&mut self, front: &Front) -> Result<Step> {
        let energy = &self.stepper.energy;
        let units = &self.setup.specimen.units;
        let [potential_energy, dissipated_energy] = self.setup.problem.energies(&self.setup, front);
        let mut step = Step {
            control: front.control,
            front: front.position.iter().map(|a| a * units.length).collect(),
            potential_energy,
            dissipated_energy,
            maximum_error: energy.residual(front).largest * units.toughness,
            average_error: energy.mean_residual(front) * units.toughness,
            ..Step::default()
        };
        self.observer.measure(&self.setup, self.next, front, &mut step)?;
        Ok(step)
    }

    /// The optional studies of the step from `before` to `after`.
    fn examine(&mut self, step: &mut Step, before: &Front, after: &Front) -> Result<()> {
        let Setup { case, specimen, .. } = &self.setup;
        let Specimen { units, paths, .. } = specimen;
        let Stepper { energy, relaxation, .. } = &mut self.stepper;
        if case.stability {
            // The solver's Hessian is per unit angle on rays, and per unit width on parallel paths.
            let per_length = if paths.layout == Layout::Rays { 1.0 } else { units.length };
            step.lowest_eigenvalue = Some(lowest_eigenvalue(energy, after)? * units.toughness / per_length);
        }
        if case.check_barriers {
            let goal = Goal::new(Direction::Forward, FLOW_TOLERANCE);
            let flowed =
                follow(energy, before, after.control, |energy, front| overdamped_flow(energy, front, goal))?;
            step.flow_distance = Some(max_distance(&flowed.position, &after.position) * units.length);
        }
        if case.events {
            for_each_jump(energy, relaxation, [before, after], |jump| {
                let mut event = describe(jump, specimen);
                self.observer.describe(&self.setup, jump, &mut event);
                step.events.push(event);
            })?;
            step.unstable = Some(!step.events.is_empty());
            step.radiated_energy =
                Some(step.events.iter().fold(0.0, |sum, event| sum + event.radiated_energy));
        }
        if case.stability && step.unstable != Some(true) {
            let radiated = backward_continuation(energy, relaxation, before, after)?;
            step.unstable = Some(radiated.is_some());
            step.radiated_energy.get_or_insert(paths.span() * radiated.unwrap_or_default() * units.energy());
        }
        Ok(())
    }
}

/// The front of a stored step.
pub fn stored_front(setup: &Setup, energy: &mut Energy, step: &Step) -> Result<Front> {
    let position: Vec<f64> = step.front.iter().map(|a| a / setup.specimen.units.length).collect();
    energy.resistance.keep_from(&position);
    energy.evaluate(&position[..], step.control)
}

fn blame_the_studies(error: Error) -> Error {
    let Error::NoEquilibrium(reason) = error else { return error };
    Error::NoEquilibrium(format!(
        "{reason}. The step itself was solved, so a run without --stability, --events and --check-barriers goes past it"
    ))
}

/// Whether a stored step has the same energies in a setup as it had in its own run.
pub struct Match {
    pub has_same_field: bool,
    pub has_same_load: bool,
}

impl Match {
    /// `front` is the [`stored_front`] of the `step`.
    pub fn of(setup: &Setup, front: &Front, step: &Step) -> Self {
        let Specimen { units, paths, .. } = &setup.specimen;
        let [potential, dissipated] = setup.problem.energies(setup, front);
        let size = front.size();
        let rounding = 1e-12 * paths.span() * paths.weight(size) * size * units.energy();
        Self {
            has_same_field: (dissipated - step.dissipated_energy).abs()
                <= SAME_FIELD * dissipated.abs() + rounding,
            has_same_load: !setup.case.has_load_file()
                || (potential - step.potential_energy).abs() <= SAME_LOAD * potential.abs() + rounding,
        }
    }
}

/// A jump in the case's units, with its place on the front.
fn describe(jump: &Jump, Specimen { units, paths, .. }: &Specimen) -> Event {
    let farthest = jump.farthest();
    let [z, x] = paths.point(farthest, jump.from.position[farthest]).map(|c| c * units.length);
    let (angle, radius) = match paths.layout {
        Layout::Rays => {
            (TAU * farthest as f64 / paths.count as f64, jump.from.position[farthest] * units.length)
        }
        Layout::Parallel { .. } => (0.0, 0.0),
    };
    Event {
        critical_load: jump.to.control,
        angle,
        radius,
        z,
        x,
        jump: jump.advance(farthest) * units.length,
        extent: jump.extent(paths) * units.length,
        area: jump.area(paths) * units.area(),
        dissipated_energy: paths.span() * jump.dissipated() * units.energy(),
        radiated_energy: paths.span() * jump.radiated() * units.energy(),
        ..Event::default()
    }
}

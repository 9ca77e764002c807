//! What a geometry gives, in three stages: as a kind ([`Geometry`]), for one case ([`Problem`]), and while one run
//! lasts ([`Observer`]). A campaign also asks how its runs are pooled ([`Pooling`]).

use std::sync::Arc;

use super::checks::Checks;
use super::findings::{Conclusion, Findings, History, Published, Quantity, Record};
use super::pooling::{Kept, Pooled, Runs, Scalars};
use super::resolution::Resolution;
use super::stages::stages_done;
use crate::analysis::events::Jump;
use crate::case::{Case, Circumstances, Overrides, Units};
use crate::columns::Columns;
use crate::error::{Error, Result};
use crate::field::{Layout, Material, Paths, Role};
use crate::history::{Event, Step};
use crate::input::Reading;
use crate::petsc::Options;
use crate::plot::Panel;
use crate::solver::{Elasticity, Energy, Settings};
use crate::warning::Warning;

/// A kind of front.
pub trait Geometry: Sync {
    /// What `--geometry` calls it.
    fn name(&self) -> &'static str;

    /// What it stores of each step and event.
    fn columns(&self) -> &'static Columns;

    /// Checks its settings, writes their defaults into the case, and builds what they describe.
    fn prepare(
        &self,
        case: &mut Case,
        overrides: &Overrides,
        readings: &mut Vec<Reading>,
    ) -> Result<(Specimen, Arc<dyn Problem>)>;

    /// What a campaign makes of its runs.
    fn pooling(&self) -> &'static dyn Pooling;

    /// Compares runs with its exact solutions.
    fn validate(&self, checks: &mut Checks) -> Result<Findings>;
}

/// What every geometry makes of a case. Lengths are in units of d.
#[derive(Clone)]
pub struct Specimen {
    pub units: Units,
    pub material: Material,
    pub role: Role,
    pub paths: Paths,
    pub resolution: Resolution,
    /// Where all the points start, and under which control.
    pub initial_position: f64,
    pub initial_control: f64,
    /// Whether that is an equilibrium. If not, the front settles before the first step.
    pub starts_at_rest: bool,
    /// The control at each stage, in the user's units. A higher one pushes the front forward.
    pub controls: Arc<[f64]>,
    /// The least and the greatest position that the front would take in the uniform material.
    pub course: [f64; 2],
    /// The greatest [size](Elasticity::size) that it would have there.
    pub size: f64,
}

impl Specimen {
    /// The root-mean-square slope of a front that is in the user's units.
    pub fn slope(&self, front: &[f64]) -> f64 {
        let slope = self.paths.slope(front);
        if self.paths.layout == Layout::Rays { slope } else { slope / self.units.length }
    }
}

/// A checked case.
#[derive(Clone)]
pub struct Setup {
    /// The case with its defaults filled in and its paths made absolute, so that it repeats the run.
    pub case: Case,
    pub geometry: &'static dyn Geometry,
    pub specimen: Specimen,
    pub problem: Arc<dyn Problem>,
    pub settings: Settings,
    /// The PETSc options that the case gives.
    pub options: Options,
    /// What decides, with the case, which settings have an effect.
    pub circumstances: Circumstances,
    /// How each of the case's files was read.
    pub readings: Vec<Reading>,
}

/// A geometry with its settings. All the realizations of a campaign share it, so it holds nothing of the material.
pub trait Problem: Send + Sync {
    fn elasticity(&self, setup: &Setup) -> Box<dyn Elasticity>;

    /// Starts on the measurements of a run.
    fn observer(&self, setup: &Setup) -> Box<dyn Observer>;

    /// What is doubtful about the case.
    fn warnings(&self, setup: &Setup) -> Vec<Warning>;

    /// Sums up a run. It sees nothing but the run's record, so a resumed run comes to the same conclusion.
    fn conclude(&self, setup: &Setup, history: History) -> Conclusion;

    /// Whether the load is a ramp that ends when the front runs away.
    fn is_strength_test(&self) -> bool {
        false
    }

    /// How many stages lie behind a run that has taken these steps.
    fn stages_done(&self, setup: &Setup, steps: &[Step]) -> Result<usize> {
        stages_done(&setup.specimen.controls, steps)
    }

    /// How far the loading has gone, and the response by which two runs are best compared.
    fn tracked(&self, setup: &Setup) -> [Quantity; 2];

    /// How far a front, in the user's units, is from the shape for which first-order elasticity is exact. By default it
    /// is the root-mean-square slope.
    fn distortion(&self, setup: &Setup, front: &[f64]) -> f64 {
        setup.specimen.slope(front)
    }

    /// The single numbers of a finished run that users publish, by which `converge` judges it.
    fn published(&self, setup: &Setup, steps: &[Step], conclusion: &Conclusion) -> Vec<Published>;

    /// The first of the tracked values at each stage.
    fn schedule(&self, setup: &Setup) -> Vec<f64> {
        setup.specimen.controls.to_vec()
    }

    /// The key of the setting that spaces the stages, or `None` if the case lists them.
    fn step_setting(&self, setup: &Setup) -> Option<&'static str>;

    /// The loading in a few words, such as `shear, ν = 0.2`.
    fn label(&self, setup: &Setup) -> String;

    /// The curve that goes beside the fronts in a run's figure.
    fn curve(&self, setup: &Setup, steps: &[Step]) -> Panel;

    /// Where each step lies on that curve, for the marker of a movie. By default the curve is of the tracked values.
    fn places_on_curve(&self, setup: &Setup, steps: &[Step]) -> Vec<[f64; 2]> {
        let [loading, response] = self.tracked(setup);
        steps.iter().map(|step| [(loading.get)(step), (response.get)(step)]).collect()
    }

    /// From 0 to 1 over a run. Its figure spaces the fronts evenly in this.
    fn progress(&self, steps: &[Step], index: usize) -> f64 {
        index as f64 / steps.len() as f64
    }

    /// The tables and figures of `varifront analyze`.
    fn analyze(&self, setup: &Setup, record: Record) -> Result<Findings>;

    /// Adds to the steps of a result that another program wrote what only ours would hold.
    fn complete(&self, _setup: &Setup, _record: Record) -> Result<()> {
        Ok(())
    }
}

/// What a geometry measures as a run goes. All that it learns goes into the steps, in the user's units.
pub trait Observer: Send + Sync {
    /// The potential and the dissipated energy of the evaluated front.
    fn energies(&self, setup: &Setup, energy: &Energy) -> [f64; 2];

    /// Adds its own values to the step of `stage`, at whose equilibrium the energy is evaluated.
    fn measure(&mut self, setup: &Setup, stage: usize, energy: &mut Energy, step: &mut Step) -> Result<()>;

    /// Adds its own values to the event of a jump. It may leave the energy at any front.
    fn describe(
        &mut self,
        _setup: &Setup,
        _jump: &Jump,
        _energy: &mut Energy,
        _event: &mut Event,
    ) -> Result<()> {
        Ok(())
    }

    /// Catches up with a run that is resumed after this many stages.
    fn resume(&mut self, _setup: &Setup, _stages_done: usize) -> Result<()> {
        Ok(())
    }

    /// Whether this failure of a step means that nothing holds the front any more.
    fn is_runaway(&self, error: &Error) -> bool {
        matches!(error, Error::Runaway { .. })
    }

    /// Whether a run is complete when its front runs away, as that of a contact is.
    fn ends_by_running_away(&self) -> bool {
        false
    }
}

/// What a campaign keeps of a geometry's runs, and how it pools them. `status` has no [`Setup`] for the pooling, as a
/// case's files may be gone.
pub trait Pooling: Sync {
    fn kept(&self) -> &'static Kept;

    /// A loading case in a few words.
    fn label(&self, case: &Case) -> String;

    /// What a reader of the report must know first.
    fn introduction(&self) -> &'static str;

    /// Whether the plan's `small_sigma` has an effect.
    fn takes_small_sigma(&self) -> bool {
        false
    }

    /// Whether the runs on the field of this index measure their errors in G. Where that is costly, the first few fields
    /// stand for all.
    fn measures_errors(&self, _field: usize) -> bool {
        true
    }

    /// The single values of a run, by their keys, given those of its result.
    fn sum_up(&self, _setup: &Setup, scalars: Scalars) -> Scalars {
        scalars
    }

    /// Pools the runs of one loading case. It reads them in the plan's order, so that its numbers do not depend on the
    /// order in which they finished.
    fn pool(&self, runs: &mut Runs) -> Result<Pooled>;
}

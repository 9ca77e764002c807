//! What a geometry gives. A [`Geometry`] is a kind of front. It turns a case into a [`Specimen`], which is data, and a
//! [`Problem`], which is the physics. While one run lasts, an [`Observer`] fills in the geometry's columns.

use std::sync::Arc;

use super::checks::Checks;
use super::findings::{Conclusion, Curve, Findings, History, Quantity, Record};
use super::pooling::Pooling;
use super::resolution::Resolution;
use super::stages::stages_done;
use crate::analysis::events::Jump;
use crate::case::{Case, Circumstances, Overrides, Units};
use crate::columns::Columns;
use crate::error::Result;
use crate::field::{Layout, Material, Paths, Role};
use crate::history::{Event, Step};
use crate::input::Reading;
use crate::petsc::Options;
use crate::solver::{ElasticModel, Front, Settings};
use crate::warning::Warning;

pub type Prepared = (Specimen, Arc<dyn Problem>);

/// A kind of front.
pub struct Geometry {
    /// What `--geometry` calls it.
    pub name: &'static str,
    /// What it stores of each step and of each event.
    pub columns: &'static Columns,
    /// The key of the setting that spaces its load steps.
    pub step_setting: &'static str,
    /// Checks its settings, writes their defaults into the case, and builds what they describe.
    pub prepare: fn(&mut Case, &Overrides, &mut Vec<Reading>) -> Result<Prepared>,
    /// Describes a case's loading in a few words, such as `shear, ν = 0.2`.
    pub label: fn(&Case) -> String,
    /// What a campaign makes of its runs.
    pub pooling: &'static Pooling,
    /// Compares runs with its exact solutions.
    pub validate: fn(&mut Checks) -> Result<Findings>,
}

/// How a run is meant to end.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// At its last control.
    LastControl,
    /// A strength test: the load rises until the crack runs away, or has crossed the whole field.
    Strength,
    /// At its last control, or when the front runs away, as that of a contact does when it lets go.
    Release,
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
    /// The first of the [tracked](Problem::tracked) values at each stage.
    pub schedule: Arc<[f64]>,
    pub end: End,
    /// The least and the greatest position that the front would take in the uniform material.
    pub course: [f64; 2],
    /// The greatest [size](Front::size) that it would have there.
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
    pub geometry: &'static Geometry,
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
    fn elasticity(&self, setup: &Setup) -> ElasticModel;

    /// The potential and the dissipated energy of a front, in the user's units.
    fn energies(&self, setup: &Setup, front: &Front) -> [f64; 2];

    /// Starts on the measurements of a run.
    fn observer(&self, setup: &Setup) -> Box<dyn Observer>;

    /// What is doubtful about the case.
    fn warnings(&self, setup: &Setup) -> Vec<Warning>;

    /// Sums up a run. It sees nothing but the run's record, so a resumed run comes to the same conclusion.
    fn conclude(&self, setup: &Setup, history: History) -> Conclusion;

    /// How far the loading has gone, and the response by which two runs are best compared.
    fn tracked(&self, setup: &Setup) -> [Quantity; 2];

    /// The curve that goes beside the fronts in a run's figure.
    fn curve(&self, setup: &Setup, steps: &[Step]) -> Curve;

    /// The tables and figures of `varifront analyze`.
    fn analyze(&self, setup: &Setup, record: Record) -> Result<Findings>;

    /// How many stages lie behind a run that has taken these steps.
    fn stages_done(&self, setup: &Setup, steps: &[Step]) -> Result<usize> {
        stages_done(&setup.specimen.controls, steps)
    }

    /// How far a front, in the user's units, is from the shape for which first-order elasticity is exact. By default it
    /// is the root-mean-square slope.
    fn distortion(&self, setup: &Setup, front: &[f64]) -> f64 {
        setup.specimen.slope(front)
    }

    /// Adds to the steps of a result that another program wrote what only ours would hold.
    fn complete(&self, _setup: &Setup, _record: Record) -> Result<()> {
        Ok(())
    }
}

/// What a geometry measures as a run goes. All that it learns goes into the steps, in the user's units.
pub trait Observer: Send + Sync {
    /// Adds its own values to the step of `stage`, whose equilibrium is this front.
    fn measure(&mut self, setup: &Setup, stage: usize, front: &Front, step: &mut Step) -> Result<()>;

    /// Adds its own values to the event of a jump.
    fn describe(&self, setup: &Setup, jump: &Jump, event: &mut Event);

    /// Catches up with a run that is resumed after this many stages.
    fn resume(&mut self, _setup: &Setup, _stages_done: usize) -> Result<()> {
        Ok(())
    }
}

//! One step of the control: relax, let BNTR finish, and in shear make sure that no avalanches raced.

use std::cell::RefCell;

use super::energy::Energy;
use super::flow::overdamped_flow;
use super::front::Front;
use super::goal::{Direction, Goal};
use super::newton::Newton;
use super::race::{self, Race};
use super::relax::Relaxation;
use super::thresholds::correction::FINAL_ACCURACY;
use super::thresholds::step::{HANDOVER, MOST_HALVINGS, MOST_ROUNDS, TIGHTENING, TIGHTEST_HANDOVER};
use crate::error::{Error, Result, invalid};
use crate::lanes::keep_greater;
use crate::petsc::{Event, Options, Verdict};

/// Our own switches among the PETSc options.
const RELAX: &str = "-varifront_relax";
const FLOW: &str = "-varifront_flow";
const DISORDER: &str = "-varifront_pc_disorder";

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The bound on |Gc − G| / Gc0.
    pub tolerance: f64,
    /// The bound on the root-mean-square advance of one step of either method.
    pub trust: f64,
    /// The largest value that [`Front::length`] should take.
    pub length: f64,
}

impl Settings {
    /// The error in G / Gc0 that an iterative elastic model may leave.
    pub fn accuracy(&self) -> f64 {
        FINAL_ACCURACY * self.tolerance
    }
}

pub struct Stepper {
    pub energy: Energy,
    pub relaxation: Relaxation,
    tolerance: f64,
    newton: Newton,
    /// Whether the relaxation leads BNTR, and whether the flow leads both.
    relaxes: bool,
    flows: bool,
    /// Where `-log_view` shows the time spent outside TAO.
    relaxing: Event,
}

impl Stepper {
    pub fn new(energy: Energy, settings: Settings, options: &Options) -> Result<Self> {
        let points = energy.lower.len();
        let radius = Some((settings.trust / settings.length * (points as f64).sqrt()).to_string());
        let mut all = Options::default();
        all.set("-tao_trust0", radius.clone());
        all.set("-tao_bnk_max_radius", radius);
        all.extend(options);
        let relaxes = switch(options, RELAX)?;
        Ok(Self {
            energy,
            relaxation: Relaxation::new(points, settings.trust),
            tolerance: settings.tolerance,
            newton: Newton::new(points, &all, switch(options, DISORDER)?, relaxes)?,
            relaxes,
            flows: switch(options, FLOW)?,
            relaxing: Event::new(c"VFRelax")?,
        })
    }

    /// The options that nothing has read.
    pub fn unused_options(&self) -> Result<Options> {
        let mut unused = self.newton.tao.unused_options()?;
        unused.retain(|name| ![RELAX, FLOW, DISORDER].contains(&name));
        Ok(unused)
    }

    /// The first equilibrium of a front that is not at one, under its own control.
    pub fn settle(&mut self, front: Front) -> Result<Front> {
        self.energy.begin_step(&front.position);
        if !self.energy.paths().are_two_way {
            return self.increment(&front, front.control);
        }
        // Its points go both ways, and the relaxation can guard only one, so the flow leads.
        let front = overdamped_flow(&mut self.energy, front, Goal::new(Direction::Forward, self.tolerance))?;
        self.descend(front, Goal::new(Direction::Forward, self.tolerance))
    }

    /// The first equilibrium under `control`, from the equilibrium `before`.
    pub fn advance(&mut self, before: &Front, control: f64) -> Result<Front> {
        self.energy.begin_step(&before.position);
        let mut front = self.halving(before, before.toward(control), MOST_HALVINGS)?;
        while front.control != control {
            front = self.halving(&front, front.toward(control), MOST_HALVINGS)?;
        }
        Ok(front)
    }

    /// An increment that fails is taken in two halves, and so on.
    fn halving(&mut self, before: &Front, control: f64, halvings: u32) -> Result<Front> {
        match self.increment(before, control) {
            Err(Error::NoEquilibrium(_)) if halvings > 0 => {
                let halfway = self.halving(before, (before.control + control) / 2.0, halvings - 1)?;
                self.halving(&halfway, control, halvings - 1)
            }
            result => result,
        }
    }

    /// The first equilibrium under a `control` that the front `before` can take at once.
    fn increment(&mut self, before: &Front, control: f64) -> Result<Front> {
        let goal = Goal::new(self.energy.direction(before.control, control), self.tolerance);
        let start = self.energy.evaluate(before.position.clone(), control)?;
        if self.flows {
            // The flow would take very long to run away, so the relaxation looks first.
            let rough = Goal { tolerance: HANDOVER * goal.tolerance, ..goal };
            self.relaxation.settle(&mut self.energy, start.clone(), rough)?;
            let front = overdamped_flow(&mut self.energy, start, goal)?;
            return self.descend(front, goal);
        }
        if !(self.relaxes && race::is_possible(&self.energy, &start)) {
            return self.descend(start, goal);
        }

        // The avalanches run side by side and none is held short, so that the loser of a race is seen to set off.
        let goal = Goal { uses_windows: false, may_overshoot: true, ..goal };
        let farthest = RefCell::new(start.position.to_vec());
        let watch = |position: &[f64]| keep_greater(&mut farthest.borrow_mut(), position);
        let end = self.descend(start.clone(), Goal { watch: &watch, ..goal })?;
        let Self { energy, relaxation, relaxing, .. } = self;
        let race = Race { start: &start, end: &end, farthest: &farthest.borrow(), tolerance: goal.tolerance };
        match relaxing.span(|| race.overrule(energy, relaxation))? {
            Some(front) => self.descend(front, goal),
            None => Ok(end),
        }
    }

    /// The relaxation leads the front to its first equilibrium, and BNTR finishes.
    fn descend(&mut self, mut front: Front, goal: Goal) -> Result<Front> {
        let Self { energy, relaxation, relaxing, newton, relaxes, .. } = self;
        let tolerance = goal.tolerance;
        let mut handover = HANDOVER * tolerance;
        for _ in 0..MOST_ROUNDS {
            if *relaxes {
                // Even if it stalls, BNTR goes on from there.
                (front, _) = relaxing
                    .span(|| relaxation.attempt(energy, front, Goal { tolerance: handover, ..goal }))?;
            }
            let (end, outcome) = newton.solve(energy, &front, tolerance)?;
            end.check()?;
            (front, handover) = match outcome.verdict {
                Verdict::Converged => return Ok(end),
                // BNTR strayed, so the relaxation takes its own front further through the bottleneck.
                Verdict::Abandon if handover > TIGHTEST_HANDOVER => (front, handover / TIGHTENING),
                // The front sits on an unstable equilibrium, which only BNTR's step can leave.
                Verdict::Abandon => (end, HANDOVER * tolerance),
                // BNTR weighs all forces alike, and can stall on a point near the centre, whose tolerance is far less.
                Verdict::Continue if *relaxes && handover > tolerance => (end, tolerance / TIGHTENING),
                Verdict::Continue => {
                    return Err(Error::NoEquilibrium(format!(
                        "no equilibrium, even with smaller increments: TAO ended with {} after {} iterations, at a Griffith \
                         residual of {:.1e} (tolerance {tolerance:.0e}). Raise -tao_max_it, or watch the solver with \
                         -tao_monitor",
                        outcome.reason,
                        outcome.iterations,
                        energy.residual(&end).largest,
                    )));
                }
            };
        }
        Err(Error::NoEquilibrium(
            "no stable equilibrium, even with smaller increments; take smaller steps, or more --points"
                .into(),
        ))
    }
}

/// One of our switches, each of which the default options set.
fn switch(options: &Options, name: &str) -> Result<bool> {
    match options.get(name).unwrap_or_default().to_lowercase().as_str() {
        "" | "1" | "true" | "yes" | "on" => Ok(true),
        "0" | "false" | "no" | "off" => Ok(false),
        other => Err(invalid!("{name} takes true or false, not `{other}`")),
    }
}

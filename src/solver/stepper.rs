//! One step of the control: relax, let BNTR finish, and retry in smaller increments if that fails.

use super::energy::{Energy, Heading};
use super::flow::overdamped_flow;
use super::newton::Newton;
use super::race;
use super::relax::{Ending, Pace, Relaxation};
use super::thresholds::defect::FINAL_ACCURACY;
use super::thresholds::step::{HANDOVER, MOST_HALVINGS, MOST_ROUNDS, TIGHTENING, TIGHTEST_HANDOVER};
use crate::error::{Error, Result, invalid};
use crate::petsc::{Event, Options, Verdict};

/// Our own switches among the PETSc options.
const RELAX: &str = "-varifront_relax";
const FLOW: &str = "-varifront_flow";
const DISORDER: &str = "-varifront_pc_disorder";

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// On |Gc − G| / Gc0.
    pub tolerance: f64,
    /// The bound on the root-mean-square advance of one step of either method.
    pub trust: f64,
    /// The largest value that [`Energy::length`] should take.
    pub length: f64,
}

pub struct Stepper {
    pub energy: Energy,
    pub relaxation: Relaxation,
    pub settings: Settings,
    newton: Newton,
    relaxes: bool,
    flows: bool,
    /// Where `-log_view` shows the time spent outside TAO.
    relaxing: Event,
}

impl Stepper {
    pub fn new(mut energy: Energy, settings: Settings, options: &Options) -> Result<Self> {
        let points = energy.front.len();
        let radius = Some((settings.trust / settings.length * (points as f64).sqrt()).to_string());
        let mut all = Options::default();
        all.set("-tao_trust0", radius.clone());
        all.set("-tao_bnk_max_radius", radius);
        all.extend(options);
        energy.allows_for_disorder = switch(options, DISORDER)?;
        energy.accuracy = FINAL_ACCURACY * settings.tolerance;
        Ok(Self {
            energy,
            relaxation: Relaxation::new(points, settings.trust),
            settings,
            newton: Newton::new(points, &all)?,
            relaxes: switch(options, RELAX)?,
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

    /// Moves a front that is no equilibrium to the first one under the current control. On two-way paths its points
    /// then go both ways, so no heading guards the relaxation, and the flow leads.
    pub fn settle_in(&mut self) -> Result<()> {
        self.energy.begin_step();
        if !self.energy.paths().are_two_way {
            return self.increment(self.energy.control(), 0);
        }
        self.energy.evaluate()?;
        overdamped_flow(&mut self.energy, self.settings.tolerance, &|_| false)?;
        self.descend(Heading::Forward)
    }

    /// Moves from the evaluated equilibrium to the first one under `control`.
    pub fn advance(&mut self, control: f64) -> Result<()> {
        self.energy.begin_step();
        loop {
            let next = self.energy.toward(control);
            self.increment(next, MOST_HALVINGS)?;
            if next == control {
                return Ok(());
            }
        }
    }

    fn increment(&mut self, control: f64, halvings: u32) -> Result<()> {
        let front = self.energy.front.clone();
        let from = self.energy.control();
        match self.attempt(&front, control) {
            Err(Error::NoEquilibrium(_)) if halvings > 0 => {
                self.energy.evaluate_at(&front, from)?;
                self.increment((from + control) / 2.0, halvings - 1)?;
                self.increment(control, halvings - 1)
            }
            result => result,
        }
    }

    fn attempt(&mut self, before: &[f64], control: f64) -> Result<()> {
        let heading = self.energy.heading(self.energy.control(), control);
        let tolerance = self.settings.tolerance;
        self.energy.set_control(control);
        self.energy.evaluate()?;
        if self.flows {
            // The flow would take very long to run away, so the relaxation looks first.
            self.relaxation.settle(&mut self.energy, heading, HANDOVER * tolerance)?;
            self.energy.evaluate_at(before, control)?;
            overdamped_flow(&mut self.energy, tolerance, &|_| false)?;
            return self.descend(heading);
        }
        self.relaxation.farthest.copy_from_slice(before);
        self.descend(heading)?;
        let Self { energy, relaxation, relaxing, .. } = self;
        let may_race = self.relaxes && race::is_possible(energy);
        if may_race && !relaxing.span(|| race::confirm(energy, relaxation, before, tolerance))? {
            self.descend(heading)?;
        }
        Ok(())
    }

    /// From the evaluated front to the first equilibrium.
    fn descend(&mut self, heading: Heading) -> Result<()> {
        let energy = &mut self.energy;
        let tolerance = self.settings.tolerance;
        let pace = if race::is_possible(energy) { Pace::Together } else { Pace::Apart };
        let mut handover = HANDOVER * tolerance;
        for _ in 0..MOST_ROUNDS {
            if self.relaxes {
                // Either way BNTR goes on from there, and has the last word.
                let (Ending::Converged | Ending::Stalled) = self
                    .relaxing
                    .span(|| self.relaxation.attempt(energy, heading, handover, pace, &|_| false))?;
            }
            let length = energy.length();
            let outcome = self.newton.solve(energy, tolerance, self.relaxes)?;
            energy.check()?;
            match outcome.verdict {
                Verdict::Converged => return Ok(()),
                // BNTR strayed, so the relaxation takes the front further through the bottleneck.
                Verdict::Abandon if handover > TIGHTEST_HANDOVER => {
                    self.newton.rewind(energy, length)?;
                    handover /= TIGHTENING;
                }
                // The front sits on an unstable equilibrium, which only BNTR's step can leave.
                Verdict::Abandon => handover = HANDOVER * tolerance,
                // BNTR weighs all forces alike, and can stall on a point near the centre, whose tolerance is far less.
                Verdict::Continue if self.relaxes && handover > tolerance => {
                    handover = tolerance / TIGHTENING
                }
                Verdict::Continue => {
                    return Err(Error::NoEquilibrium(format!(
                        "no equilibrium, even with smaller increments: TAO ended with {} after {} iterations, \
                         at a Griffith residual of {:.1e} (tolerance {tolerance:.0e}). Raise -tao_max_it, or watch the \
                         solver with -tao_monitor",
                        outcome.reason,
                        outcome.iterations,
                        energy.residual().largest,
                    )));
                }
            }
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

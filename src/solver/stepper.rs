//! One load step: relax, let BNTR finish, and retry in smaller increments if that fails.

use super::energy::Energy;
use super::flow::overdamped_flow;
use super::newton::Newton;
use super::race;
use super::relax::{Heading, Relaxation};
use crate::elasticity::Elasticity;
use crate::error::{Error, Result, invalid};
use crate::petsc::{Event, Options, Verdict};

/// How many times over a failed increment is halved.
const MOST_HALVINGS: u32 = 6;
/// How many times BNTR may hand a step back to the relaxation.
const MOST_ROUNDS: u32 = 40;
/// The relaxation hands over to BNTR at this many times the tolerance.
const HANDOVER: f64 = 3.0;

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
    /// A crack that outgrows this has run away.
    pub ceiling: f64,
}

pub struct Stepper<M> {
    pub energy: Energy<M>,
    pub relaxation: Relaxation,
    pub settings: Settings,
    newton: Newton,
    relaxes: bool,
    flows: bool,
    /// Where `-log_view` shows the time spent outside TAO.
    relaxing: Event,
}

impl<M: Elasticity> Stepper<M> {
    pub fn new(mut energy: Energy<M>, settings: Settings, options: &Options) -> Result<Self> {
        let points = energy.front.len();
        let radius = Some((settings.trust / settings.length * (points as f64).sqrt()).to_string());
        let mut all = Options::default();
        all.set("-tao_trust0", radius.clone());
        all.set("-tao_bnk_max_radius", radius);
        all.extend(options);
        energy.allows_for_disorder = switch(options, DISORDER)?;
        Ok(Self {
            energy,
            relaxation: Relaxation::new(points, settings.trust, settings.ceiling),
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

    /// Moves from the current front, behind which no point may then recede, to the first equilibrium under `load`.
    pub fn advance(&mut self, load: f64) -> Result<()> {
        self.energy.lower.copy_from_slice(&self.energy.front);
        self.settle(load, MOST_HALVINGS)
    }

    fn settle(&mut self, load: f64, halvings: u32) -> Result<()> {
        let (front, from) = (self.energy.front.clone(), self.energy.load());
        match self.attempt(&front, load) {
            Err(Error::NoEquilibrium(_)) if halvings > 0 => {
                self.energy.visit(&front, from)?;
                self.settle((from + load) / 2.0, halvings - 1)?;
                self.settle(load, halvings - 1)
            }
            result => result,
        }
    }

    fn attempt(&mut self, before: &[f64], load: f64) -> Result<()> {
        self.energy.set_load(load);
        self.energy.evaluate()?;
        if self.flows {
            // The flow would not notice a runaway, so the relaxation looks first.
            self.relaxation.run(&mut self.energy, Heading::Forward, HANDOVER * self.settings.tolerance)?;
            self.energy.visit(before, load)?;
            overdamped_flow(&mut self.energy, self.settings.tolerance, &|_| false)?;
            return self.descend();
        }
        self.relaxation.farthest.copy_from_slice(before);
        self.descend()?;
        let Self { energy, relaxation, relaxing, settings, .. } = self;
        let may_race = self.relaxes && energy.model.can_shield() && energy.rays.feature().is_finite();
        if may_race && !relaxing.span(|| race::confirm(energy, relaxation, before, settings.tolerance))? {
            self.descend()?;
        }
        Ok(())
    }

    /// From the evaluated front to the first equilibrium.
    fn descend(&mut self) -> Result<()> {
        let (energy, tolerance) = (&mut self.energy, self.settings.tolerance);
        let mut handover = HANDOVER * tolerance;
        for _ in 0..MOST_ROUNDS {
            if self.relaxes {
                self.relaxing.span(|| self.relaxation.run(energy, Heading::Forward, handover))?;
            }
            let length = energy.length();
            let outcome = self.newton.solve(energy, tolerance, self.relaxes)?;
            self.relaxation.check_ceiling(energy)?;
            match outcome.verdict {
                Verdict::Converged => return Ok(()),
                // BNTR strayed, so the relaxation takes the front further through the bottleneck.
                Verdict::Abandon if handover > 1e-11 => {
                    self.newton.rewind(energy, length)?;
                    handover /= 30.0;
                }
                // The front sits on an unstable equilibrium, which only BNTR's step can leave.
                Verdict::Abandon => handover = HANDOVER * tolerance,
                // BNTR weighs all forces alike, and can stall on a point near the centre, whose tolerance is far less.
                Verdict::Continue if self.relaxes && handover > tolerance => handover = tolerance / 30.0,
                Verdict::Continue => {
                    return Err(Error::NoEquilibrium(format!(
                        "no equilibrium, even with smaller load increments: TAO ended with {} after {} iterations, \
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
            "no stable equilibrium, even with smaller load increments; take a smaller --da, or more --points"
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

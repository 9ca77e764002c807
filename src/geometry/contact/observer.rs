//! What is measured on a contact.

use std::f64::consts::{PI, TAU};

use super::cycle::Indenter;
use super::profile::Compression;
use crate::analysis::events::Jump;
use crate::error::Result;
use crate::geometry::interface::{Observer, Setup};
use crate::history::{Event, Step};
use crate::lanes::{dot, mean};
use crate::solver::Energy;

impl Observer for Indenter {
    fn energies(&self, setup: &Setup, energy: &Energy) -> [f64; 2] {
        let surplus = energy.elasticity.response(&energy.front).surplus_energy;
        [TAU * energy.elastic - surplus, TAU * energy.dissipated]
            .map(|part| part * setup.specimen.units.energy())
    }

    fn measure(&mut self, setup: &Setup, _stage: usize, energy: &mut Energy, step: &mut Step) -> Result<()> {
        step.force = energy.elasticity.response(&energy.front).force * self.force;
        step.area =
            PI * dot(&energy.front, &energy.front) / energy.front.len() as f64 * setup.specimen.units.area();
        Ok(())
    }

    fn describe(
        &mut self,
        setup: &Setup,
        jump: &Jump,
        _energy: &mut Energy,
        event: &mut Event,
    ) -> Result<()> {
        let profile = &*self.profile;
        let compression = Compression::new(profile, jump.control / self.depth);
        let [before, after] =
            [&jump.from, &jump.to].map(|front| compression.beyond(profile, &[mean(front)], 0.0)[0]);
        event.radiated_energy -= (before - after) * setup.specimen.units.energy();
        Ok(())
    }

    fn ends_by_running_away(&self) -> bool {
        true
    }
}

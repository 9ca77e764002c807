//! The Hessian of the energy at one front, on its free points.

use crate::error::Result;
use crate::lanes::{add_product, add_scaled, dot};
use crate::solver::{Energy, Front, Inverse, confine};

/// As a preconditioner, an approximate Hessian is solved until its squared residual has fallen by this factor.
const SOLVED: f64 = 1e-4;
const MOST_ITERATIONS: usize = 60;

pub struct Hessian<'a> {
    energy: &'a mut Energy,
    front: &'a Front,
    /// 1 on the free points and 0 on the pinned ones, unless all are free.
    free: Option<Vec<f64>>,
    inverse: Box<dyn Inverse>,
    /// Whether each product takes a solve of an iterative elastic model.
    is_costly: bool,
}

impl<'a> Hessian<'a> {
    pub fn at(energy: &'a mut Energy, front: &'a Front) -> Self {
        let (free, inverse, is_costly) =
            (energy.free_points(front), energy.preconditioner(front), energy.is_iterative());
        Self { energy, front, free, inverse, is_costly }
    }

    /// A cheap approximation, if this Hessian is costly.
    pub fn approximation(&mut self) -> Option<Hessian<'_>> {
        self.is_costly.then(|| Hessian { is_costly: false, ..Hessian::at(self.energy, self.front) })
    }

    /// Zeroes the values of the pinned points.
    pub fn confine(&self, values: &mut [f64]) {
        confine(values, self.free.as_deref());
    }

    /// Sets `out` = H `displacement`.
    pub fn multiply(&mut self, displacement: &[f64], out: &mut [f64]) -> Result<()> {
        match self.is_costly {
            true => self.energy.multiply_exactly(self.front, displacement, out)?,
            false => self.energy.multiply(self.front, displacement, out),
        }
        self.confine(out);
        Ok(())
    }

    /// Sets `z` to the preconditioned `force`, and `hz` = H z.
    pub fn precondition_and_multiply(&mut self, force: &[f64], z: &mut [f64], hz: &mut [f64]) -> Result<()> {
        match self.is_costly {
            true => self.solve_approximately(force, z),
            false => self.energy.precondition(&mut *self.inverse, force, z),
        }
        if self.free.is_some() || !self.inverse.is_exact() {
            self.confine(z);
            return self.multiply(z, hz);
        }
        // (K + μ) z = force, so H z = force + (R′ − μ) z.
        hz.copy_from_slice(force);
        add_product(hz, &self.front.stiffness, z);
        add_scaled(hz, -self.inverse.shift(), z);
        Ok(())
    }

    /// Costly products deserve the best preconditioner: conjugate gradients on the approximate Hessian, which is made a
    /// little stiffer so that it stays positive at a fold.
    fn solve_approximately(&mut self, force: &[f64], solution: &mut [f64]) {
        let Self { energy, front, free, inverse, .. } = self;
        let [mut z, mut search, mut response] = [(); 3].map(|()| vec![0.0; force.len()]);
        let mut residual = force.to_vec();
        let mut norms = Vec::new();
        solution.fill(0.0);
        while norms.len() < MOST_ITERATIONS {
            energy.precondition(&mut **inverse, &residual, &mut z);
            confine(&mut z, free.as_deref());
            let norm = dot(&residual, &z);
            let beta = norms.last().map_or(0.0, |last| norm / last);
            norms.push(norm);
            search.iter_mut().zip(&z).for_each(|(search, z)| *search = z + beta * *search);
            front.elastic_state.multiply(&search, &mut response);
            add_product(&mut response, &front.stiffness, &search);
            add_scaled(&mut response, energy.uniform_stiffness(front), &search);
            confine(&mut response, free.as_deref());
            let curvature = dot(&search, &response);
            if curvature <= 0.0 || norm <= SOLVED * norms[0] {
                return add_scaled(solution, 1.0, &z);
            }
            add_scaled(solution, norm / curvature, &search);
            add_scaled(&mut residual, -norm / curvature, &response);
        }
    }
}

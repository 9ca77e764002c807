//! A flat, star-shaped crack under a unit load, with no approximation in its shape.

use std::sync::Arc;

use super::circle::Circles;
use super::outline::Outline;
use super::refinement::Refinement;
use super::rows::{Rows, add_product};
use super::slip::Slip;
use crate::error::Result;
use crate::geometry::penny::elasticity::loading::{Loading, Part};
use crate::lanes::{Packed, multiply, vectorised};

pub struct Crack {
    loading: Arc<Loading>,
    outline: Outline,
    /// Of tension and of shear, unless its load is zero.
    slips: Vec<Slip>,
    points: usize,
}

/// All that a solve found, by which the crack can go back to its front.
pub struct Snapshot(Vec<(Vec<Rows<f64>>, Packed<f64>)>);

impl Crack {
    pub fn new(loading: &Arc<Loading>, points: usize, refinement: Refinement) -> Self {
        let angles = refinement.angles(points);
        let parts = [Part::Normal, Part::Shear].into_iter().filter(|&part| loading.shape(part).is_some());
        let slip =
            |part: Part| Slip::new(Circles::new(loading, part), refinement.basis(part, points), angles);
        Self {
            loading: loading.clone(),
            outline: Outline::new(points, angles),
            slips: parts.map(slip).collect(),
            points,
        }
    }

    /// The potential energy over 2π, with −a G at each point, which is N times its derivative. G is left with an
    /// error of about `tolerance` at most.
    pub fn solve(&mut self, front: &[f64], tolerance: f64, gradient: &mut [f64]) -> Result<f64> {
        self.outline.set(front)?;
        let mut energy = self.loading.circle_energy(self.outline.range[0].exp());
        for slip in &mut self.slips {
            energy += slip.solve(&mut self.outline, tolerance)?;
        }
        let fine = gradient_by_radius(&self.slips, &self.outline);
        self.outline.coarsen(&fine, gradient);
        Ok(energy)
    }

    /// G at the points of `front`, to `tolerance`.
    pub fn release_rate(&mut self, front: &[f64], tolerance: f64) -> Result<Vec<f64>> {
        let mut gradient = vec![0.0; front.len()];
        self.solve(front, tolerance, &mut gradient)?;
        Ok(gradient.iter().zip(front).map(|(gradient, a)| -gradient / a).collect())
    }

    /// An estimate of the largest error that the last solve's iterations left in G.
    pub fn error(&self) -> f64 {
        self.slips.iter().map(|slip| slip.error).sum()
    }

    /// The last front at the slip's angles.
    pub fn fine_front(&self) -> &[f64] {
        &self.outline.radius
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.slips.iter().map(|slip| (slip.coefficients.clone(), slip.gradient.clone())).collect())
    }

    /// Goes back to `front`, at which the snapshot was taken.
    pub fn restore(&mut self, front: &[f64], snapshot: &Snapshot) -> Result<()> {
        self.outline.set(front)?;
        for (slip, (coefficients, gradient)) in self.slips.iter_mut().zip(&snapshot.0) {
            slip.restore(&self.outline, coefficients, gradient);
        }
        Ok(())
    }

    /// The opening volume and the seismic moment of the last front.
    pub fn volume_and_moment(&self) -> [f64; 2] {
        let mut totals = self.loading.volume_and_moment(self.outline.range[0].exp());
        for slip in &self.slips {
            let both_faces = 2.0 * slip.added_volume(&self.outline);
            match slip.circles().part {
                Part::Normal => totals[0] += both_faces,
                Part::Shear => totals[1] += slip.circles().modulus * both_faces,
            }
        }
        totals
    }

    /// K_I, K_II and K_III at the points of the last front, which is `front`. The slip at the tip gives their signs
    /// and their ratio, and Irwin's relation to G their size.
    pub fn intensities(&mut self, front: &[f64]) -> [Vec<f64>; 3] {
        let mut all = [(); 3].map(|()| vec![0.0; self.points]);
        let mut gradient = vec![0.0; self.points];
        for slip in &self.slips {
            let circles = slip.circles();
            let own = if circles.part == Part::Normal { &mut all[..1] } else { &mut all[1..] };
            for (fine, out) in slip.intensities(&self.outline).iter().zip(&mut *own) {
                self.outline.coarsen(fine, out);
            }
            let fine = gradient_by_radius(std::slice::from_ref(slip), &self.outline);
            self.outline.coarsen(&fine, &mut gradient);
            for i in 0..self.points {
                let from_tip: f64 =
                    own.iter().enumerate().map(|(c, k)| circles.compliance(c) * k[i] * k[i]).sum();
                let scale =
                    if from_tip > 0.0 { (-gradient[i] / front[i] / from_tip).max(0.0).sqrt() } else { 0.0 };
                own.iter_mut().for_each(|k| k[i] *= scale);
            }
        }
        all
    }

    /// At the slip's angles, the stiffness of the last front to a short wave, per unit of its wavenumber. It is that of
    /// a straight front: G, times (2 − 3ν)/(2 − ν) in mode II and (2 + ν)/(2 − ν) in mode III (Gao and Rice 1986).
    pub fn short_wave_stiffness(&self) -> Vec<f64> {
        let nu = self.loading.nu();
        let mut stiffness = vec![0.0; self.outline.angles()];
        for slip in &self.slips {
            let circles = slip.circles();
            let factors = match circles.part {
                Part::Normal => &[1.0][..],
                Part::Shear => &[(2.0 - 3.0 * nu) / (2.0 - nu), (2.0 + nu) / (2.0 - nu)],
            };
            for (component, (k, factor)) in slip.intensities(&self.outline).iter().zip(factors).enumerate() {
                add_product(&mut stiffness, factor * circles.compliance(component), k, k);
            }
        }
        // On a slope, both the wave's height and its wavenumber are less than they look.
        (0..2).for_each(|_| multiply(&mut stiffness, &self.outline.inverse_stretch));
        stiffness
    }

    /// The Hessian at the last front times that front, but see [`Slip::scaling_response`].
    pub fn scaling_response(&mut self, out: &mut [f64]) {
        let mut fine = vec![0.0; self.outline.angles()];
        for slip in &self.slips {
            fine.iter_mut().zip(slip.scaling_response(&self.outline)).for_each(|(sum, term)| *sum += term);
        }
        self.outline.coarsen(&fine, out);
    }
}

/// The derivative of the energy by a, at the slip's angles.
fn gradient_by_radius(slips: &[Slip], outline: &Outline) -> Vec<f64> {
    let mut sum = vec![0.0; outline.angles()];
    for slip in slips {
        let terms = sum.iter_mut().zip(slip.gradient.iter().zip(&*outline.radius));
        vectorised!(terms.for_each(|(sum, (gradient, a))| *sum += gradient / a));
    }
    sum
}

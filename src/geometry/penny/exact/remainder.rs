//! The rest of the [known slip](super::circle) under a disc, a patch or a table.
//!
//! The circle's slip is then the fixed rows' plus a remainder C(q, b), with
//!
//! C′ = exp(−iqb) Σ_s (λ m_s − m_s′) Ĥ_s / (λ − iq).
//!
//! A slip that is the same on every ray needs just the circle's own traction, so the constant of integration drops
//! out, and only the load between the front's least and greatest radius matters. C is smaller than the fixed rows by
//! 1/q, and is left out of the tail.

use std::sync::Arc;

use num_complex::Complex64;

use super::basis::Basis;
use super::circle::{Amplitudes, Circles, KNOT_SPACING};
use super::knots::{Integral, Knots, Place};
use super::outline::Outline;
use super::phases::Phases;
use super::rows::Rows;
use super::stiffness::{Stiffness, Transforms};
use super::symbol::{Mode, Plane, Symbol};

/// The most radians by which a phase may turn from one knot to the next.
const MOST_TURN: f64 = 0.25;

pub struct Remainder {
    symbol: Arc<Symbol>,
    nodes: Vec<Node>,
}

struct Node {
    q: f64,
    weight: f64,
    /// Ĥ_s / (λ − iq).
    slips: Vec<Complex64>,
}

/// The load across the front, and the front among its knots.
struct Span<'a> {
    outline: &'a Outline,
    /// Of the phases.
    origin: f64,
    knots: Knots,
    /// At each knot, m and λ m − m′.
    amplitudes: Vec<[Amplitudes; 2]>,
    places: Vec<Place>,
}

impl Remainder {
    pub fn new(circles: &Circles, symbol: Arc<Symbol>, basis: &Basis, transforms: &Transforms) -> Self {
        let node = |k: usize| Node {
            q: basis.nodes[k].q,
            weight: basis.nodes[k].weight,
            slips: transforms.slips[..circles.fixed_rows()].iter().map(|slip| slip[k]).collect(),
        };
        Self { symbol, nodes: (0..basis.near).map(node).collect() }
    }

    /// Sets `work` to that of the traction which C needs beyond each ray's own circle, and returns C's energy.
    pub fn work(
        &self,
        circles: &Circles,
        outline: &Outline,
        stiffness: &mut Stiffness<f64>,
        phases: &mut Phases,
        work: &mut [Rows<f64>],
    ) -> f64 {
        let highest = self.nodes.last().map_or(1.0, |node| node.q);
        let knots = Knots::new(outline.range, KNOT_SPACING.min(MOST_TURN / highest));
        let amplitudes = |b: f64| {
            let [m, slope] = circles.amplitudes(b.exp());
            [m, [0, 1].map(|c| [0, 1].map(|s| circles.exponent * m[c][s] - slope[c][s]))]
        };
        let span = Span {
            outline,
            origin: phases.origin,
            amplitudes: knots.positions().map(amplitudes).collect(),
            places: outline.log_radius.iter().map(|b| knots.place(*b)).collect(),
            knots,
        };
        let mut energy = 0.0;
        stiffness.work_of(phases, work, |node, plane| {
            let (traction, node_energy) = self.excess_traction(node, &span, plane);
            energy += self.nodes[node].weight * node_energy / outline.angles() as f64;
            traction
        });
        energy
    }

    /// At one node, the traction of each component, and the energy summed over the angles.
    fn excess_traction(
        &self,
        node: usize,
        span: &Span,
        plane: &mut Plane<f64>,
    ) -> (Vec<Vec<Complex64>>, f64) {
        let components = self.symbol.mode.components();
        let [fixed, rates] = self.nodes[node].at_knots(span);
        let integrals: Vec<_> =
            rates[..components].iter().map(|rates| span.knots.integrate(rates.clone())).collect();
        let on_rays =
            |integral: &Integral<Complex64>| span.places.iter().map(|place| integral.at(place)).collect();
        let amplitudes: Vec<Vec<Complex64>> = integrals.iter().map(on_rays).collect();
        let orientation = |c: usize, i: usize| if components == 1 { 1.0 } else { span.outline.along_z[c][i] };

        let oriented =
            |c: usize| amplitudes[c].iter().enumerate().map(|(i, value)| value * orientation(c, i)).collect();
        let mut tractions: Vec<Vec<Complex64>> = (0..components).map(oriented).collect();
        plane.convolve(
            node,
            &mut tractions,
            |slip, out| out.copy_from_slice(slip),
            |out, t| out.copy_from_slice(t),
        );

        let mut energy = 0.0;
        for (c, traction) in tractions.iter_mut().enumerate() {
            let symbol: Vec<Complex64> = (0..components).map(|d| self.symbol.on_circle(node, c, d)).collect();
            for (i, traction) in traction.iter_mut().enumerate() {
                let own: Complex64 =
                    symbol.iter().zip(&amplitudes).map(|(entry, slip)| entry * slip[i]).sum();
                *traction -= own * orientation(c, i);
                energy += (amplitudes[c][i].conj() * *traction).re * orientation(c, i);
            }
        }
        if self.symbol.mode != Mode::Tension {
            energy += self.twist(node, span, &fixed, &rates, &integrals);
        }
        (tractions, energy)
    }

    /// What C adds to the twist of [`KnownSlip`](super::circle::KnownSlip), summed over the angles.
    fn twist(
        &self,
        node: usize,
        span: &Span,
        fixed: &[Vec<Complex64>; 2],
        rates: &[Vec<Complex64>; 2],
        integrals: &[Integral<Complex64>],
    ) -> f64 {
        let coupling = self.symbol.on_circle(node, 0, 1);
        let rate = |knot: usize| {
            let [slip_r, slip_t] = [0, 1].map(|c| fixed[c][knot] + integrals[c].at_knots[knot]);
            (slip_r.conj() * coupling * rates[1][knot] - rates[0][knot].conj() * coupling * slip_t).re
        };
        let integral = span.knots.integrate((0..span.amplitudes.len()).map(rate).collect());
        span.places.iter().zip(&span.outline.oval).map(|(place, cosine)| cosine * integral.at(place)).sum()
    }
}

impl Node {
    /// For each component, the fixed rows' slip at the knots; then C′.
    fn at_knots(&self, span: &Span) -> [[Vec<Complex64>; 2]; 2] {
        let phase = |b: f64| Complex64::cis(self.q * (span.origin - b));
        let phases: Vec<Complex64> = span.knots.positions().map(phase).collect();
        let combine = |kind: usize, c: usize| {
            let slip = |m: [f64; 2]| self.slips.iter().zip(m).map(|(slip, m)| slip * m).sum::<Complex64>();
            phases.iter().zip(&span.amplitudes).map(|(phase, m)| phase * slip(m[kind][c])).collect()
        };
        [0, 1].map(|kind| [0, 1].map(|c| combine(kind, c)))
    }
}

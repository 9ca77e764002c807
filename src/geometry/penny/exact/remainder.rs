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
            amplitudes: knots.positions().map(amplitudes).collect(),
            places: outline.log_radius.iter().map(|b| knots.place(*b)).collect(),
            knots,
        };
        let mut energy = 0.0;
        stiffness.work_of(work, |node, plane, waves, pair| {
            let sum = self.excess_traction(node, &span, plane, waves, pair);
            energy += self.nodes[node].weight * sum / outline.angles() as f64;
        });
        energy
    }

    /// At one node, writes the traction of each component to a `pair` of rows of its `waves`. Returns the energy summed
    /// over the angles.
    fn excess_traction(
        &self,
        node: usize,
        span: &Span,
        plane: &Plane<f64>,
        waves: &mut [Rows<f64>],
        pair: usize,
    ) -> f64 {
        let components = self.symbol.mode.components();
        let [fixed, rates] = self.nodes[node].at_knots(span);
        let integrals: Vec<_> =
            rates[..components].iter().map(|rates| span.knots.integrate(rates.clone())).collect();
        let on_rays =
            |integral: &Integral<Complex64>| span.places.iter().map(|place| integral.at(place)).collect();
        let amplitudes: Vec<Vec<Complex64>> = integrals.iter().map(on_rays).collect();
        let orientation = |c: usize, i: usize| if components == 1 { 1.0 } else { span.outline.along_z[c][i] };

        for (c, slip) in waves.iter_mut().enumerate() {
            let [real, imaginary] = slip.pair_mut(pair);
            for (i, value) in amplitudes[c].iter().enumerate() {
                (real[i], imaginary[i]) = (value.re * orientation(c, i), value.im * orientation(c, i));
            }
        }
        plane.convolve(node, waves, pair);

        let mut energy = 0.0;
        for (c, traction) in waves.iter_mut().enumerate() {
            let symbol: Vec<Complex64> = (0..components).map(|d| self.symbol.on_circle(node, c, d)).collect();
            let [real, imaginary] = traction.pair_mut(pair);
            for (i, (real, imaginary)) in real.iter_mut().zip(imaginary).enumerate() {
                let own: Complex64 =
                    symbol.iter().zip(&amplitudes).map(|(entry, slip)| entry * slip[i]).sum();
                *real -= own.re * orientation(c, i);
                *imaginary -= own.im * orientation(c, i);
                energy +=
                    (amplitudes[c][i].re * *real + amplitudes[c][i].im * *imaginary) * orientation(c, i);
            }
        }
        if self.symbol.mode != Mode::Tension {
            energy += self.twist(node, span, &fixed, &rates, &integrals);
        }
        energy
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
        let phase = |b: f64| Complex64::cis(self.q * (span.outline.origin() - b));
        let phases: Vec<Complex64> = span.knots.positions().map(phase).collect();
        let combine = |kind: usize, c: usize| {
            let slip = |m: [f64; 2]| self.slips.iter().zip(m).map(|(slip, m)| slip * m).sum::<Complex64>();
            phases.iter().zip(&span.amplitudes).map(|(phase, m)| phase * slip(m[kind][c])).collect()
        };
        [0, 1].map(|kind| [0, 1].map(|c| combine(kind, c)))
    }
}

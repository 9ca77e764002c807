//! A sphere on a rough surface, whose axisymmetric part belongs to the indenter's profile: g(a) = a²/R − χ_0(a).

use std::f64::consts::{PI, TAU};

use super::jkr::Sphere;
use super::profile::Profile;
use crate::analysis::roots::bisect;
use crate::field::{Surface, deconvolve};

pub struct RoughSphere {
    sphere: Sphere,
    spacing: f64,
    /// How far the solver may move a point at a time.
    reach: f64,
    cells: Vec<Cell>,
}

/// The stretch between two radii of the table. Its polynomials are in the distance from its start, lowest power first.
struct Cell {
    /// g.
    cubic: [f64; 4],
    /// ∫ g dr and ∫ g² dr, from the centre.
    first: [f64; 5],
    second: [f64; 8],
}

impl Cell {
    /// `before` has the two integrals at its start.
    fn new(cubic: [f64; 4], before: [f64; 2]) -> Self {
        let mut cell = Self { cubic, first: [0.0; 5], second: [0.0; 8] };
        [cell.first[0], cell.second[0]] = before;
        for i in 0..4 {
            cell.first[i + 1] = cubic[i] / (i + 1) as f64;
            (0..4).for_each(|j| cell.second[i + j + 1] += cubic[i] * cubic[j] / (i + j + 1) as f64);
        }
        cell
    }

    /// The two integrals at the distance `s` into the cell.
    #[inline(always)]
    fn integrals(&self, s: f64) -> [f64; 2] {
        let horner = |terms: &[f64]| terms.iter().rev().fold(0.0, |sum, term| sum * s + term);
        [horner(&self.first), horner(&self.second)]
    }
}

impl RoughSphere {
    /// Between the surface's radii χ_0 is a cubic spline. `feature` is the length over which it changes.
    pub fn new(sphere: Sphere, surface: &Surface, feature: f64) -> Self {
        let h = surface.spacing;
        let mut spline = surface.mean_lift.clone();
        deconvolve(&mut spline);
        // χ_0 is even in the radius.
        spline.insert(0, spline[1]);
        let mut before = [0.0; 2];
        let cell = |(index, c): (usize, &[f64])| {
            let [depth, slope, bend] = sphere.depth(index as f64 * h);
            let cubic = [
                depth - (c[0] + 4.0 * c[1] + c[2]) / 6.0,
                slope - (c[2] - c[0]) / (2.0 * h),
                bend / 2.0 - (c[0] - 2.0 * c[1] + c[2]) / (2.0 * h * h),
                -(c[3] - c[0] + 3.0 * (c[1] - c[2])) / (6.0 * h * h * h),
            ];
            let cell = Cell::new(cubic, before);
            before = cell.integrals(h);
            cell
        };
        Self {
            sphere,
            spacing: h,
            reach: feature / 2.0,
            cells: spline.windows(4).enumerate().map(cell).collect(),
        }
    }

    #[inline(always)]
    fn index_of(&self, a: f64) -> usize {
        ((a * (1.0 / self.spacing)) as u32 as usize).min(self.cells.len() - 1)
    }

    /// The cell that holds a radius, and the distance into it.
    #[inline(always)]
    fn locate(&self, a: f64) -> (&Cell, f64) {
        let index = self.index_of(a);
        (&self.cells[index], a - f64::from(index as u32) * self.spacing)
    }

    /// The radius and g at the start of each cell.
    fn knots(&self) -> impl DoubleEndedIterator<Item = [f64; 2]> {
        self.cells.iter().enumerate().map(|(index, cell)| [index as f64 * self.spacing, cell.cubic[0]])
    }
}

impl Profile for RoughSphere {
    #[inline(always)]
    fn depth(&self, a: f64) -> [f64; 3] {
        let (&Cell { cubic: c, .. }, s) = self.locate(a);
        [
            c[0] + s * (c[1] + s * (c[2] + s * c[3])),
            c[1] + s * (2.0 * c[2] + 3.0 * s * c[3]),
            2.0 * c[2] + 6.0 * s * c[3],
        ]
    }

    #[inline(always)]
    fn energy(&self, a: f64, penetration: f64) -> f64 {
        let (cell, s) = self.locate(a);
        let [first, second] = cell.integrals(s);
        second + penetration * (penetration * a - 2.0 * first)
    }

    fn force(&self, a: f64, penetration: f64) -> f64 {
        let (cell, s) = self.locate(a);
        2.0 * (penetration * a - cell.integrals(s)[0])
    }

    fn compressed(&self, penetration: f64) -> Vec<[f64; 2]> {
        let mut ends = Vec::new();
        for [a, depth] in self.knots() {
            let was_compressed = ends.len() % 2 == 1;
            if (depth < penetration) != was_compressed {
                ends.push(bisect(|a| self.depth(a)[0] - penetration, (a - self.spacing).max(0.0), a));
            }
        }
        // A range that is still open ends with the table.
        ends.push(self.cells.len() as f64 * self.spacing);
        ends.as_chunks().0.to_vec()
    }

    /// The sphere's own first contact, lowered by the mean depth of the surface under it.
    fn first_touch(&self) -> [f64; 2] {
        let a = self.sphere.first_radius();
        [a, (self.sphere.force(a, 0.0) - self.force(a, 0.0)) / (2.0 * a)]
    }

    fn largest_radius(&self, penetration: f64) -> f64 {
        let held = self.knots().rfind(|&[a, depth]| depth - (TAU * a).sqrt() <= penetration);
        held.map_or(0.0, |[a, _]| a + self.spacing).max(self.sphere.last_radius())
    }

    fn surely_lost(&self, radius: f64, adhesion: f64) -> f64 {
        let within = self.knots().take_while(|[a, _]| *a <= radius + self.spacing);
        within.map(|[a, depth]| depth - (TAU * adhesion * a).sqrt()).fold(f64::INFINITY, f64::min)
    }

    /// (gap²)‴ = 6 g′ g″ + 2 gap g‴.
    fn ripple_bound(&self, [least, greatest]: [f64; 2], penetration: f64) -> Option<f64> {
        let near = &self.cells[self.index_of(least - self.reach)..=self.index_of(greatest + self.reach)];
        let bound =
            |&Cell { cubic: c, .. }: &Cell| ((c[1] * c[2]).abs() + ((c[0] - penetration) * c[3]).abs()) / PI;
        Some(near.iter().map(bound).fold(0.0, f64::max))
    }
}

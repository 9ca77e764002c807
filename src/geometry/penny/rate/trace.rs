//! The points of a user's front, and the checks that they go once around a centre.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::error::{Result, invalid, require};
use crate::input::rounded;

const FEWEST_POINTS: usize = 8;
const MOST_POINTS: usize = 1 << 20;
/// Two angles are the same if they are this near, and so are two radii, as a fraction.
const SAME: f64 = 1e-7;
/// A step back, or out and back, is no noise if it is this many times the points' scatter.
const SIGNIFICANT: f64 = 8.0;
/// A spike is two branches of the front, or a stray point, if it is this many times as high as it is wide, and spans
/// at most so many points.
const SPIKE: f64 = 3.0;
const SPIKE_POINTS: usize = 12;
/// Points that scatter by this fraction of their radius trace no single curve.
const MOST_SCATTER: f64 = 0.1;

/// Points of a front, in any order, as z and x.
pub struct Points {
    pub places: Vec<[f64; 2]>,
    /// The line of each in its file, if it has one.
    pub lines: Vec<usize>,
}

impl Points {
    pub fn polar(angles: impl IntoIterator<Item = f64>, radii: &[f64], lines: Vec<usize>) -> Self {
        let places = angles.into_iter().zip(radii).map(|(angle, r)| [r * angle.cos(), r * angle.sin()]);
        Self { places: places.collect(), lines }
    }

    /// From radii at the angles 2πi/N.
    pub fn even(radii: &[f64], lines: Vec<usize>) -> Self {
        Self::polar((0..radii.len()).map(|i| TAU * i as f64 / radii.len() as f64), radii, lines)
    }

    fn name(&self, index: usize) -> String {
        let [z, x] = self.places[index].map(rounded);
        let place =
            self.lines.get(index).map_or(format!("point {}", index + 1), |line| format!("line {line}"));
        format!("z = {z}, x = {x} ({place})")
    }
}

/// The points about a centre.
pub struct Trace {
    /// The angle and the radius of each, by rising angle.
    pub polar: Vec<[f64; 2]>,
    pub mean_radius: f64,
    /// The widest angle without a point, and the angle at which it starts.
    pub gap: [f64; 2],
}

impl Trace {
    /// Fails, naming the place, unless each ray from `centre` meets the front once.
    pub fn new(points: &Points, centre: [f64; 2]) -> Result<Self> {
        let count = points.places.len();
        require!(
            (FEWEST_POINTS..=MOST_POINTS).contains(&count),
            "the front has {count} points; give from {FEWEST_POINTS} to {MOST_POINTS}"
        );
        let to_polar = |&[z, x]: &[f64; 2]| {
            let angle = (x - centre[1]).atan2(z - centre[0]);
            [(angle + SAME).rem_euclid(TAU) - SAME, (x - centre[1]).hypot(z - centre[0])]
        };
        let as_given: Vec<[f64; 2]> = points.places.iter().map(to_polar).collect();
        if let Some(index) = as_given.iter().position(|point| !(1e-30..=1e30).contains(&point[1])) {
            return Err(invalid!("{} must be from 1e-30 to 1e30 away from the centre", points.name(index)));
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&i, &j| {
            as_given[i][0].total_cmp(&as_given[j][0]).then(as_given[i][1].total_cmp(&as_given[j][1]))
        });
        // A closed curve repeats its first point.
        order.dedup_by(|i, j| {
            let [first, second] = [as_given[*i], as_given[*j]];
            (first[0] - second[0]).abs() < SAME && (first[1] / second[1] - 1.0).abs() < SAME
        });
        require!(
            order.len() >= FEWEST_POINTS,
            "the front has {} different points; give {FEWEST_POINTS} at least",
            order.len()
        );

        let polar: Vec<[f64; 2]> = order.iter().map(|&index| as_given[index]).collect();
        let mean_radius = polar.iter().map(|point| point[1]).sum::<f64>() / polar.len() as f64;
        let mut trace = Self { polar, mean_radius, gap: [0.0; 2] };
        let widest =
            (0..order.len()).max_by(|&i, &j| trace.turn(i, 1).total_cmp(&trace.turn(j, 1))).unwrap_or(0);
        trace.gap = [trace.turn(widest, 1), trace.polar[widest][0]];

        let not_a_star = |index: usize, fault: &str| {
            invalid!(
                "the front is not star-shaped about z = {}, x = {}: at the angle {:.3}, near {}, {fault}",
                rounded(centre[0]),
                rounded(centre[1]),
                as_given[index][0],
                points.name(index)
            )
        };
        if trace.gap[0] > FRAC_PI_2 {
            let fault = format!(
                "it ends, and has no point for {:.0}°; give the whole front, and a --centre inside it",
                trace.gap[0].to_degrees()
            );
            return Err(not_a_star(order[widest], &fault));
        }
        match trace.fold(&as_given, &order) {
            Some(index) => {
                Err(not_a_star(index, "a ray meets it more than once; move --centre, or remove stray points"))
            }
            None => Ok(trace),
        }
    }

    /// The angle from a point to the one `ahead` places after it.
    fn turn(&self, index: usize, ahead: usize) -> f64 {
        let laps = (index + ahead) / self.polar.len() - index / self.polar.len();
        self.point(index + ahead)[0] - self.point(index)[0] + TAU * laps as f64
    }

    fn point(&self, index: usize) -> [f64; 2] {
        self.polar[index % self.polar.len()]
    }

    /// Whether the points are at evenly spaced angles.
    pub fn is_even(&self) -> bool {
        let spacing = TAU / self.polar.len() as f64;
        (0..self.polar.len()).all(|i| (self.turn(0, i) - spacing * i as f64).abs() < 10.0 * SAME)
    }

    /// Where the front folds over, as an index of the points `as_given`, which `order` sorts.
    fn fold(&self, as_given: &[[f64; 2]], order: &[usize]) -> Option<usize> {
        if self.is_even() {
            return None;
        }
        let count = self.polar.len();
        let mut misfits: Vec<(f64, usize)> =
            (0..count).map(|i| (self.misfit(i), order[(i + 1) % count])).collect();
        misfits.sort_by(|a, b| a.0.total_cmp(&b.0));
        let scatter = misfits[count / 2].0.max(SAME * self.mean_radius);
        let is_dense = self.mean_radius * TAU / (count as f64) < scatter;
        if is_dense && scatter > MOST_SCATTER * self.mean_radius {
            return Some(misfits[count - 1].1);
        }
        let least = SIGNIFICANT * scatter;
        // Points that come in their order along the curve show the slightest fold.
        let are_in_order = length(as_given) < length(&self.polar);
        let turning_back = are_in_order.then(|| turning_back(as_given, least)).flatten();
        turning_back.or_else(|| (0..count).find_map(|i| self.spike(i, least)).map(|i| order[i % count]))
    }

    /// How far the point after `index` is from the line between its neighbours.
    fn misfit(&self, index: usize) -> f64 {
        let share = self.turn(index, 1) / self.turn(index, 2).max(f64::MIN_POSITIVE);
        let [before, here, after] = [0, 1, 2].map(|k| self.point(index + k)[1]);
        (here - before - share * (after - before)).abs()
    }

    /// The point after `index`, if the radius leaps there and leaps back at once, as it does between two branches.
    fn spike(&self, index: usize, least: f64) -> Option<usize> {
        let leap = |i: usize| self.point(i + 1)[1] - self.point(i)[1];
        let returns = |ahead: usize| {
            let height = leap(index).abs().min(-leap(index + ahead) * leap(index).signum());
            height > least.max(SPIKE * self.point(index)[1] * self.turn(index, ahead + 1))
        };
        (1..SPIKE_POINTS).any(returns).then_some(index + 1)
    }
}

/// Of the closed polygon through points of angle and radius.
fn length(polar: &[[f64; 2]]) -> f64 {
    let side = |([from, r], [to, s]): (&[f64; 2], &[f64; 2])| {
        (r - s).hypot(2.0 * (r * s).sqrt() * ((to - from) / 2.0).sin())
    };
    polar.iter().zip(polar.iter().cycle().skip(1)).map(side).sum()
}

/// The first point at which a curve has turned back around the centre, by an arc longer than `least`.
fn turning_back(polar: &[[f64; 2]], least: f64) -> Option<usize> {
    let turn = |i: usize| (polar[(i + 1) % polar.len()][0] - polar[i][0] + PI).rem_euclid(TAU) - PI;
    let sense = (0..polar.len()).map(turn).sum::<f64>().signum();
    let mut behind = 0.0;
    (0..polar.len()).find(|&i| {
        behind = f64::max(behind - sense * turn(i), 0.0);
        behind * polar[i][1] > least
    })
}

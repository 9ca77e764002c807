//! What a relaxation is asked to do.

/// The way that the front is expected to move, in which it must skip no barrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    /// 1 or −1.
    pub fn sign(self) -> f64 {
        if self == Self::Forward { 1.0 } else { -1.0 }
    }

    pub fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub direction: Direction,
    /// The bound on the Griffith residual, |Gc − G| / Gc0.
    pub tolerance: f64,
    /// The front also stops at any position that passes this test.
    pub is_far_enough: &'a dyn Fn(&[f64]) -> bool,
    /// Whether each avalanche may run to its end on a window of its own, while the rest of the front waits.
    pub uses_windows: bool,
    /// Whether to do without the rules that keep a point from overshooting the majorant's minimum.
    pub may_overshoot: bool,
    /// It is shown the position after each step of the whole front.
    pub watch: &'a dyn Fn(&[f64]),
}

impl<'a> Goal<'a> {
    /// The first equilibrium in a direction.
    pub fn new(direction: Direction, tolerance: f64) -> Self {
        Self {
            direction,
            tolerance,
            is_far_enough: &|_| false,
            uses_windows: true,
            may_overshoot: false,
            watch: &|_| {},
        }
    }

    pub fn or_until(self, is_far_enough: &'a dyn Fn(&[f64]) -> bool) -> Self {
        Self { is_far_enough, ..self }
    }
}

//! A function of the radius with its first three derivatives, so that formulas differentiate themselves.

use std::array;
use std::ops::{Add, Mul, Sub};

/// `[f, f′, f″, f‴]`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jet(pub [f64; 4]);

impl Jet {
    /// `a` to the power `p`.
    pub fn power(a: f64, p: f64) -> Self {
        let value = a.powf(p);
        let first = value * p / a;
        let second = first * (p - 1.0) / a;
        Self([value, first, second, second * (p - 2.0) / a])
    }

    /// The variable itself.
    pub fn variable(a: f64) -> Self {
        Self([a, 1.0, 0.0, 0.0])
    }

    /// The derivative, whose own third derivative is unknown and set to NaN.
    pub fn derivative(self) -> Self {
        Self([self.0[1], self.0[2], self.0[3], f64::NAN])
    }
}

impl Add for Jet {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for Jet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(array::from_fn(|i| self.0[i] - other.0[i]))
    }
}

impl Mul<f64> for Jet {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|value| value * factor))
    }
}

impl Mul for Jet {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let ([f, f1, f2, f3], [g, g1, g2, g3]) = (self.0, other.0);
        Self([
            f * g,
            f1 * g + f * g1,
            f2 * g + 2.0 * f1 * g1 + f * g2,
            f3 * g + 3.0 * (f2 * g1 + f1 * g2) + f * g3,
        ])
    }
}

//! The table of `varifront validate`.

use super::findings::Conclusion;
use crate::case::{Case, Overrides};
use crate::error::Result;
use crate::history::Step;
use crate::output::{Sheet, cells};

/// How far a measured order may be from the theory's.
const ORDER_TOLERANCE: f64 = 0.15;

/// Runs a case to its end.
pub type Runner<'a> = &'a dyn Fn(&Case, &Overrides) -> Result<(Vec<Step>, Conclusion)>;

pub struct Checks<'a> {
    runner: Runner<'a>,
    pub sheet: Sheet,
    pub failures: usize,
}

impl<'a> Checks<'a> {
    pub fn new(runner: Runner<'a>) -> Self {
        Self {
            runner,
            sheet: Sheet::new("check error tolerance order expected_order verdict", []),
            failures: 0,
        }
    }

    pub fn run(&self, case: &Case) -> Result<Vec<Step>> {
        Ok(self.run_and_conclude(case)?.0)
    }

    pub fn run_and_conclude(&self, case: &Case) -> Result<(Vec<Step>, Conclusion)> {
        self.run_with(case, &Overrides::default())
    }

    pub fn run_with(&self, case: &Case, overrides: &Overrides) -> Result<(Vec<Step>, Conclusion)> {
        (self.runner)(case, overrides)
    }

    pub fn record(&mut self, name: impl Into<String>, error: f64, tolerance: f64) {
        self.add(name.into(), error, tolerance, [f64::NAN; 2], error <= tolerance);
    }

    /// For an error that theory makes a power of a small parameter: `halved` is the error at half that parameter.
    pub fn record_order(
        &mut self,
        name: impl Into<String>,
        error: f64,
        tolerance: f64,
        halved: f64,
        order: f64,
    ) {
        let found = (error / halved).log2();
        let passed = error <= tolerance && (found - order).abs() <= ORDER_TOLERANCE;
        self.add(name.into(), error, tolerance, [found, order], passed);
    }

    fn add(&mut self, name: String, error: f64, tolerance: f64, [found, expected]: [f64; 2], passed: bool) {
        self.failures += usize::from(!passed);
        let verdict = if passed { "ok" } else { "FAILED" };
        self.sheet.rows.push(cells![name, error, tolerance, found, expected, verdict]);
    }
}

/// The largest of some errors. It is NaN, which fails any check, if one of them is or if there are none.
pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    let larger = |most: f64, error: f64| if error > most || error.is_nan() { error } else { most };
    errors.into_iter().map(f64::abs).reduce(larger).unwrap_or(f64::NAN)
}

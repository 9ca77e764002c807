//! The marks that files put where they have no data.

use super::array::Array;
use super::reading::rounded;

/// Marks that instruments and programs use without declaring them.
const CUSTOMARY: [f64; 13] = [
    -99.0, -999.0, -999.25, -999.9, -9999.0, -9999.9, -99999.0, -999999.0, -32767.0, -32768.0, 9999.0,
    99999.0, 999999.0,
];
/// A customary mark counts if it is this many times the size of every other value, or the only negative one.
const LEAST_CONTRAST: f64 = 10.0;
/// Nothing that is measured is this large, but many fill values are.
const HUGE: f64 = 1e30;

/// Whether a value is the mark, which may have been stored in single precision.
fn is_mark(value: f64, mark: f64) -> bool {
    value == mark || value == f64::from(mark as f32)
}

impl Array {
    /// Takes as missing the values that the file declares to be, by the word `declaration`.
    pub(super) fn drop_mark(&mut self, mark: f64, declaration: &str) {
        self.drop_where(|value| is_mark(value, mark), &format!("{} is its {declaration}", rounded(mark)));
    }

    pub(super) fn drop_where(&mut self, is_missing: impl Fn(f64) -> bool, reason: &str) {
        let missing = self.values.iter_mut().filter(|value| is_missing(**value));
        let count = missing.map(|value| *value = f64::NAN).count();
        if count > 0 {
            self.reading.note(format!("{count} taken as missing: {reason}"));
        }
    }

    /// Takes as missing what can only be an undeclared mark.
    pub(super) fn drop_customary_marks(&mut self) {
        self.drop_where(
            |value| value.is_finite() && value.abs() >= HUGE,
            "a value of 1e30 or more marks no data",
        );
        let is_customary =
            |value: f64| value.abs() >= 99.0 && CUSTOMARY.iter().any(|&mark| is_mark(value, mark));
        let mut found = Vec::new();
        let mut others = [f64::INFINITY, f64::NEG_INFINITY];
        for &value in &self.values {
            if !is_customary(value) {
                others = [others[0].min(value), others[1].max(value)];
            } else if !found.contains(&value) {
                found.push(value);
            }
        }
        let [low, high] = others;
        let stands_out = |mark: &f64| {
            let dwarfs = mark.abs() > LEAST_CONTRAST * low.abs().max(high.abs());
            // Beside one other value, a large one is the tough phase of a pattern.
            if *mark < 0.0 { low <= high && (dwarfs || low >= 0.0) } else { low < high && dwarfs }
        };
        for mark in found.into_iter().filter(stands_out) {
            let reason =
                format!("{} is far from all other values, and a usual mark of no data", rounded(mark));
            self.drop_where(|value| value == mark, &reason);
        }
    }

    /// Turns stored numbers into the values that they stand for.
    pub(super) fn unpack(&mut self, scale: f64, offset: f64) {
        if (scale, offset) != (1.0, 0.0) {
            self.values.mapv_inplace(|value| value * scale + offset);
            self.reading.note(format!("unpacked as {} × stored + {}", rounded(scale), rounded(offset)));
        }
    }
}

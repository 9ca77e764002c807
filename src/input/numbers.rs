//! The binary numbers of arrays, whatever the file that holds them.

use ndarray::{ArrayBase, Data, Dimension, IntoDimension};

use crate::error::{Result, invalid, require};

/// The most numbers that one array or picture may hold: 16384², or 2 GB in memory.
pub const MOST_VALUES: u64 = 1 << 28;

/// How many values an array of this shape holds, if that is within the limit.
pub fn count_within_limit(shape: &[usize]) -> Result<usize> {
    let count = shape.iter().try_fold(1_u64, |total, &side| total.checked_mul(side.max(1) as u64));
    require!(
        count.is_some_and(|count| count <= MOST_VALUES),
        "its shape {shape:?} is over the limit of {MOST_VALUES} values; crop or coarsen it"
    );
    Ok(shape.iter().product())
}

/// A type of number, as numpy spells it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NumberType {
    /// `f` for a float, `i` and `u` for signed and unsigned integers, `b` for a boolean.
    pub kind: char,
    /// In bytes.
    pub size: usize,
    pub big_endian: bool,
}

impl NumberType {
    /// Fills `out` from as many numbers in `bytes`.
    pub fn decode(self, bytes: &[u8], out: &mut [f64]) -> Result<()> {
        match (self.kind, self.size) {
            ('f', 8) => self.convert(bytes, out, f64::from_le_bytes),
            ('f', 4) => self.convert(bytes, out, |b| f32::from_le_bytes(b).into()),
            ('f', 2) => self.convert(bytes, out, |b| half::f16::from_le_bytes(b).into()),
            ('i', 8) => self.convert(bytes, out, |b| i64::from_le_bytes(b) as f64),
            ('i', 4) => self.convert(bytes, out, |b| i32::from_le_bytes(b).into()),
            ('i', 2) => self.convert(bytes, out, |b| i16::from_le_bytes(b).into()),
            ('i', 1) => self.convert(bytes, out, |b| i8::from_le_bytes(b).into()),
            ('u', 8) => self.convert(bytes, out, |b| u64::from_le_bytes(b) as f64),
            ('u', 4) => self.convert(bytes, out, |b| u32::from_le_bytes(b).into()),
            ('u', 2) => self.convert(bytes, out, |b| u16::from_le_bytes(b).into()),
            ('u' | 'b', 1) => self.convert(bytes, out, |[b]: [u8; 1]| b.into()),
            (kind, size) => {
                return Err(invalid!(
                    "its type, {kind}{size}, is not a real number's; convert it with astype(float)"
                ));
            }
        }
        Ok(())
    }

    fn convert<const SIZE: usize>(self, bytes: &[u8], out: &mut [f64], value: impl Fn([u8; SIZE]) -> f64) {
        for (out, &(mut bytes)) in out.iter_mut().zip(bytes.as_chunks::<SIZE>().0) {
            if self.big_endian {
                bytes.reverse();
            }
            *out = value(bytes);
        }
    }
}

/// Names the first entry of `array` that is NaN or infinite.
pub fn require_finite<S: Data<Elem = f64>, D: Dimension>(array: &ArrayBase<S, D>, name: &str) -> Result<()> {
    // 0 · x is NaN exactly when x is not finite, and a sum is faster than a search.
    if array.as_slice_memory_order().is_some_and(|values| crate::lanes::mean(values) * 0.0 == 0.0) {
        return Ok(());
    }
    array.indexed_iter().find(|(_, value)| !value.is_finite()).map_or(Ok(()), |(index, value)| {
        Err(invalid!(
            "{name} holds {value} at index {:?}; replace it with a number",
            index.into_dimension().slice()
        ))
    })
}

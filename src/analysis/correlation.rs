//! The two-point correlation of a sampled field.

use ndarray::{Array2, Axis, Slice, Zip};

/// The correlation at `lag` pixels along `axis`, passing over NaN.
pub fn correlation(values: &Array2<f64>, axis: usize, lag: usize) -> f64 {
    let len = values.len_of(Axis(axis));
    let part = |range| values.slice_axis(Axis(axis), Slice::from(range));
    let mut sums = [0.0; 6];
    Zip::from(part(0..len - lag)).and(part(lag..len)).for_each(|&a, &b| {
        if !(a + b).is_nan() {
            sums.iter_mut().zip([1.0, a, b, a * a, b * b, a * b]).for_each(|(sum, term)| *sum += term);
        }
    });
    let [_, a, b, aa, bb, ab] = sums.map(|sum| sum / sums[0]);
    (ab - a * b) / ((aa - a * a) * (bb - b * b)).sqrt()
}

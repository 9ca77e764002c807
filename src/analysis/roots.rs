//! Roots in one dimension.

/// The root of `f` between two points where its signs differ.
pub fn bisect(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    let sign = f(low).signum();
    for _ in 0..100 {
        let middle = (low + high) / 2.0;
        *(if f(middle) * sign > 0.0 { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The first root of `f` past `start`, searched in strides, which may be negative.
pub fn next_root(f: impl Fn(f64) -> f64, start: f64, stride: f64) -> f64 {
    let sign = f(start).signum();
    let mut low = start;
    while f(low + stride) * sign > 0.0 {
        low += stride;
    }
    bisect(f, low, low + stride)
}

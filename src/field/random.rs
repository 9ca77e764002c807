//! Seeded disorder with a uniform law, as a function of the seed and the position alone.
//!
//! Independent normal numbers sit on a lattice of pitch ℓ/2, each read at its own place in a ChaCha stream.
//! Smoothing them by exp(−2r²/ℓ²) gives a Gaussian field correlated as exp(−r²/ℓ²), and erf makes its distribution
//! uniform. Any piece can be drawn without the rest.
//!
//! Stored cases name a material by its seed: a change to these numbers would change users' results.

mod smoothing;

use std::collections::HashMap;
use std::f64::consts::{LN_2, PI, TAU};
use std::sync::{Mutex, PoisonError};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use serde::{Deserialize, Serialize};

use self::smoothing::{CELLS, Chunk, Line, SIDE, Smoother};
use super::{Pattern, Scales};
use crate::error::{Result, require};

/// The cache is emptied when it holds this many chunks (26 MB). A very long front may keep `CACHED_ROWS` of them
/// along itself, up to `LARGEST_CACHE` (210 MB).
const MOST_CHUNKS: usize = 4096;
const CACHED_ROWS: f64 = 5.0;
const LARGEST_CACHE: f64 = 32768.0;
/// A periodic field spans at least this many of its longest correlation lengths, or its distribution would change.
const SHORTEST_PERIOD: f64 = 3.0;
/// Nodes farther out than this repeat. Only a damaged file leads there, and their indices would overflow.
const FARTHEST: i64 = 1 << 60;

/// The [grain](super::Material::grain) of each kind of field, in units of d.
pub(super) const GAUSSIAN_GRAIN: f64 = 1.6;
const EXPONENTIAL_GRAIN: f64 = 0.33;

/// The octave, and the chunk's place in its lattice.
type ChunkKey = (usize, [i64; 2]);

/// How the Gaussian field behind a random material is correlated.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.correlation = varifront::Correlation::Exponential;
/// case.a_max = Some(2.0);
/// let rough = varifront::Simulation::new(&case)?.run()?.pop().unwrap();
/// case.correlation = varifront::Correlation::Gaussian;
/// let smooth = varifront::Simulation::new(&case)?.run()?.pop().unwrap();
/// let kinks = |front: &[f64]| front.windows(3).map(|a| (a[0] - 2.0 * a[1] + a[2]).abs()).sum::<f64>();
/// assert!(kinks(&rough.front) > kinks(&smooth.front));
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Correlation {
    /// exp(−r²/d²), as in the paper's figures and code.
    #[default]
    Gaussian,
    /// exp(−r/d), rounded off below d/8 so that the energy keeps its derivatives.
    Exponential,
}

/// A field of zero mean and unit variance, uniform on ±√3.
pub struct Random {
    seed: u64,
    correlation: Correlation,
    /// Independent Gaussian fields to add: the correlation length of each, and its standard deviation.
    octaves: Vec<(f64, f32)>,
    /// Along z, if the field has one.
    period: Option<f64>,
    /// The chunks that have been drawn, and room to smooth them in.
    cache: Mutex<(HashMap<ChunkKey, Box<Chunk>>, Smoother)>,
}

impl Random {
    pub fn new(seed: u64, correlation: Correlation) -> Self {
        let variances = match correlation {
            Correlation::Gaussian => vec![(1.0, 1.0)],
            Correlation::Exponential => {
                // exp(−r) = ∫ exp(−r²/ℓ²) exp(−ℓ²/4) dℓ / √π, summed over octaves; the finest takes the rest.
                let share = |length: f64| LN_2 * length * libm::exp(-length * length / 4.0) / PI.sqrt();
                let mut octaves = [4.0, 2.0, 1.0, 0.5, 0.25].map(|length| (length, share(length))).to_vec();
                octaves.push((0.125, 1.0 - octaves.iter().map(|octave| octave.1).sum::<f64>()));
                octaves
            }
        };
        let octaves =
            variances.into_iter().map(|(length, variance)| (length, variance.sqrt() as f32)).collect();
        Self {
            seed,
            correlation,
            octaves,
            period: None,
            cache: Mutex::new((HashMap::new(), Smoother::new())),
        }
    }

    /// The same with a `period` along z, if there is one. The lattice then has a whole number of rows to a period,
    /// for which its pitch along z is stretched by less than half a pitch over the whole period.
    pub fn periodic(self, period: Option<f64>) -> Result<Self> {
        let shortest = SHORTEST_PERIOD * self.octaves[0].0;
        require!(
            period.is_none_or(|period| period >= shortest),
            "a random field with these correlations needs a width of {shortest} d at least; raise --width"
        );
        Ok(Self { period, ..self })
    }

    /// The rows of an octave's lattice in one period.
    fn rows_per_period(&self, octave: usize) -> Option<f64> {
        self.period.map(|period| (2.0 * period / self.octaves[octave].0).round())
    }

    /// The room for a few rows of chunks along the longest front that could pass through `chunk`.
    fn chunks_along_front(&self, octave: usize, chunk: [i64; 2]) -> usize {
        let circle = TAU * (chunk[0] as f64).hypot(chunk[1] as f64);
        let length = self.rows_per_period(octave).map_or(circle, |rows| rows / CELLS as f64);
        (CACHED_ROWS * length).min(LARGEST_CACHE) as usize
    }

    /// The normal numbers of one chunk. A row of the lattice is a stream, and a column a place in it.
    fn draw(&self, octave: usize, chunk: [i64; 2]) -> Box<Chunk> {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&self.seed.to_le_bytes());
        key[8] = octave as u8;
        let mut stream = ChaCha8Rng::from_seed(key);
        let [first_row, first_column] = chunk.map(|index| (index * CELLS).clamp(-FARTHEST, FARTHEST) - 4);
        let mut numbers = Box::new([[0.0; SIDE]; SIDE]);
        for (row, values) in (first_row..).zip(numbers.iter_mut()) {
            // The rows about z = 0 are those of the field without a period.
            let row = self.rows_per_period(octave).map_or(row, |rows| {
                let rows = rows as i64;
                (row + rows / 2).rem_euclid(rows) - rows / 2
            });
            stream.set_stream(row as u64);
            stream.set_word_pos((first_column + (1 << 62)) as u128);
            for pair in values.as_chunks_mut::<2>().0 {
                let [u, v] = [(); 2].map(|()| (f64::from(stream.next_u32()) + 0.5) / (1_u64 << 32) as f64);
                let (radius, (sin, cos)) =
                    ((-2.0 * libm::logf(u as f32)).sqrt(), libm::sincosf((TAU * v) as f32));
                *pair = [radius * cos, radius * sin];
            }
        }
        numbers
    }
}

impl Pattern for Random {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        let (chunks, smoother) = &mut *self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        out.fill(0.0);
        for (octave, &(length, weight)) in self.octaves.iter().enumerate() {
            let stretched =
                self.period.zip(self.rows_per_period(octave)).map(|(period, rows)| 2.0 * period / rows);
            let lengths = [stretched.unwrap_or(length), length];
            let [origin, step] =
                [origin, step].map(|vector| [0, 1].map(|axis| vector[axis] * 2.0 / lengths[axis]));
            let line = Line { origin, step };
            let mut done = 0;
            while done < out.len() {
                let chunk = line.chunk_of(done);
                if chunks.len() >= MOST_CHUNKS && chunks.len() >= self.chunks_along_front(octave, chunk) {
                    chunks.clear();
                }
                let numbers = chunks.entry((octave, chunk)).or_insert_with(|| self.draw(octave, chunk));
                done += smoother.add(numbers, line, done, weight, out);
            }
        }
        for value in out {
            *value = 3_f64.sqrt() * f64::from(libm::erff(*value as f32 * std::f32::consts::FRAC_1_SQRT_2));
        }
    }

    fn scales(&self) -> Scales {
        match self.correlation {
            Correlation::Gaussian => Scales::of_feature(1.0),
            Correlation::Exponential => Scales { feature: 0.25, spacing: 1.0 / 32.0 },
        }
    }

    fn grain(&self, _radius: f64) -> Option<f64> {
        Some(match self.correlation {
            Correlation::Gaussian => GAUSSIAN_GRAIN,
            Correlation::Exponential => EXPONENTIAL_GRAIN,
        })
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn range(&self) -> Option<[f64; 2]> {
        Some([-(3_f64.sqrt()), 3_f64.sqrt()])
    }

    fn points_needed(&self, radius: f64) -> f64 {
        20.0 * radius
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 400 slanted lines of 2000 points, d/4 apart along a line.
    fn sample(field: &Random) -> Vec<Vec<f64>> {
        let line = |i: i32| {
            let mut values = vec![0.0; 2000];
            field.line([-200.0 + 1.7 * f64::from(i), -150.0], [0.15, 0.2], &mut values);
            values
        };
        (0..400).map(line).collect()
    }

    fn assert_correlated_as(correlation: Correlation, gaussian: impl Fn(f64) -> f64) {
        let lines = sample(&Random::new(7, correlation));
        for lag in [0, 1, 2, 4, 6, 12] {
            let products = lines.iter().flat_map(|line| line.iter().zip(&line[lag..]).map(|(a, b)| a * b));
            let found = products.sum::<f64>() / (400 * (2000 - lag)) as f64;
            // Pearson's formula for the correlation of two normal variables once made uniform.
            let expected = 6.0 / PI * (gaussian(lag as f64 / 4.0) / 2.0).asin();
            assert!((found - expected).abs() < 0.012, "at {lag}/4 d: {found} against {expected}");
        }
    }

    #[test]
    fn gaussian_correlations() {
        assert_correlated_as(Correlation::Gaussian, |r| (-r * r).exp());
    }

    #[test]
    fn exponential_correlations() {
        assert_correlated_as(Correlation::Exponential, |r| (-r).exp());
    }

    #[test]
    fn a_periodic_field_repeats_and_keeps_its_variance_at_the_seam() {
        for (correlation, period) in [(Correlation::Gaussian, 3.0), (Correlation::Exponential, 17.3)] {
            let field = Random::new(5, correlation).periodic(Some(period)).unwrap();
            let [left, right] = [-0.5, 0.5].map(|side| {
                let mut values = vec![0.0; 20_000];
                field.line([side * period, 0.0], [0.0, 1.3], &mut values);
                values
            });
            assert!(crate::lanes::max_distance(&left, &right) < 1e-4);
            assert!((crate::lanes::dot(&left, &left) / 20_000.0 - 1.0).abs() < 0.03);
        }
    }

    #[test]
    fn the_law_is_uniform() {
        for correlation in [Correlation::Gaussian, Correlation::Exponential] {
            let mut counts = [0.0; 10];
            for value in sample(&Random::new(3, correlation)).concat() {
                counts[((value / 3_f64.sqrt() + 1.0) * 5.0).min(9.0) as usize] += 1.0 / 800_000.0;
            }
            assert!(counts.iter().all(|share: &f64| (share - 0.1).abs() < 0.004), "{counts:?}");
        }
    }

    #[test]
    fn a_value_depends_on_the_seed_and_the_position_alone() {
        let lines = sample(&Random::new(7, Correlation::Gaussian));
        let at = |seed| {
            let mut value = [0.0];
            Random::new(seed, Correlation::Gaussian).line(
                [-200.0 + 1.7 * 90.0 + 150.0, 50.0],
                [0.0; 2],
                &mut value,
            );
            value[0]
        };
        assert!((at(7) - lines[90][1000]).abs() < 1e-6);
        assert!((at(8) - lines[90][1000]).abs() > 1e-3);
    }
}

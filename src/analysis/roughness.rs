//! The structure factor and the height correlation of a straight front, and its roughness exponent ζ.
//!
//! Lengths are in units of d.

use std::f64::consts::TAU;

use super::scaling::{Fit, Lengths, PowerLaw, require_decade};
use crate::analysis::estimate::{BLOCKS, Estimate, jackknife, power_law};
use crate::analysis::roots::next_root;
use crate::lanes::mean;
use crate::spectral::Fourier;

/// The distances of the height correlation, in each decade.
const PER_DECADE: f64 = 10.0;
/// Its error comes from this many sections of the front.
const SECTIONS: usize = 8;
/// It is fitted up to this share of the correlation length, or of half the width if that is less.
const UNSATURATED: f64 = 0.5;
const FEWEST_MODES: usize = 10;
/// The modes are no power law if their geometric mean is under this share of the fitted one. The modes of a single
/// random front have 0.56, and those of a lattice are nearly all zero.
const LEAST_SHARE: f64 = 0.2;

/// Sums over fronts.
pub struct Roughness {
    width: f64,
    points: usize,
    fourier: Fourier<f64>,
    pub fronts: usize,
    /// |A_k|², from k = 1 to the last mode below Nyquist's.
    powers: Vec<f64>,
    /// A distance in points, and the mean of (a(z + δ) − a(z))² over each section.
    differences: Vec<(usize, [f64; SECTIONS])>,
}

impl Roughness {
    pub fn new(width: f64, points: usize) -> Self {
        let lags = (0..).map(|i| 10_f64.powf(f64::from(i) / PER_DECADE).round() as usize);
        let mut lags: Vec<usize> = lags.take_while(|&lag| lag <= points / 2).collect();
        lags.dedup();
        Self {
            width,
            points,
            fourier: Fourier::new(points),
            fronts: 0,
            powers: vec![0.0; (points - 1) / 2],
            differences: lags.into_iter().map(|lag| (lag, [0.0; SECTIONS])).collect(),
        }
    }

    pub fn add(&mut self, front: &[f64]) {
        self.fronts += 1;
        let coefficients = self.fourier.coefficients(front);
        for (power, mode) in self.powers.iter_mut().zip(coefficients.chunks(2).skip(1)) {
            *power += mode[0] * mode[0] + mode[1] * mode[1];
        }
        let twice = [front, front].concat();
        for (lag, sums) in &mut self.differences {
            for (section, sum) in sums.iter_mut().enumerate() {
                let [first, end] = [section, section + 1].map(|section| section * front.len() / SECTIONS);
                let squares =
                    front[first..end].iter().zip(&twice[first + *lag..]).map(|(a, b)| (b - a).powi(2));
                *sum += squares.sum::<f64>() / (end - first) as f64;
            }
        }
    }

    /// q and S(q) = W |A_k|², whose integral over q/2π is the front's variance.
    pub fn structure_factor(&self) -> Vec<[f64; 2]> {
        let point = |(mode, power): (u32, &f64)| {
            [TAU * f64::from(mode) / self.width, self.width * power / self.fronts as f64]
        };
        (1..).zip(&self.powers).map(point).collect()
    }

    /// δ and C(δ), the mean of (a(z + δ) − a(z))², `without` one section if need be.
    pub fn height_correlation(&self, without: Option<usize>) -> Vec<[f64; 2]> {
        let point = |(lag, sums): &(usize, [f64; SECTIONS])| {
            let kept: Vec<f64> = (0..SECTIONS).filter(|&i| Some(i) != without).map(|i| sums[i]).collect();
            [*lag as f64 * self.width / self.points as f64, mean(&kept) / self.fronts as f64]
        };
        self.differences.iter().map(point).collect()
    }

    /// ζ from S ∝ (q + 1/ξ)^−(1+2ζ), between q = 1/ξ and the inverse of the shortest length that scales. The
    /// front's stiffness is s (q + 1/ξ), so this form stays straight where a power of q alone would bend. Different
    /// modes are independent however alike the fronts are, so the jackknife leaves out modes.
    pub fn fit_structure_factor(&self, lengths: &Lengths) -> Fit {
        let rule = [1.0 / lengths.correlation, 1.0 / lengths.shortest()];
        require_decade(rule)?;
        let mut modes = self.structure_factor();
        modes.retain(|[q, _]| (rule[0]..=rule[1]).contains(q));
        let range = [modes.first(), modes.last()].map(|mode| mode.map_or(f64::NAN, |[q, _]| *q));
        if modes.len() < FEWEST_MODES {
            return Err(format!("its range holds only {} modes; raise --width", modes.len()));
        }
        let logarithms: Vec<[f64; 2]> = modes.iter().map(|[q, s]| [(q + rule[0]).ln(), s.ln()]).collect();
        let slope = jackknife(modes.len(), |without| {
            let kept = (0..modes.len()).filter(|mode| Some(mode % BLOCKS) != without);
            likeliest_slope(&kept.map(|mode| logarithms[mode]).collect::<Vec<_>>())
        });
        let levels: Vec<f64> = logarithms.iter().map(|[x, y]| (y - slope.value * x).exp()).collect();
        let share = mean(&levels.iter().map(|level| level.ln()).collect::<Vec<_>>()).exp() / mean(&levels);
        if share.is_nan() || share < LEAST_SHARE {
            return Err("the modes follow no power law".into());
        }
        let exponent = Estimate { value: (-slope.value - 1.0) / 2.0, error: slope.error / 2.0 };
        Ok(PowerLaw { exponent, range, count: modes.len() })
    }

    /// ζ from C ∝ δ^2ζ, as experimenters take it. C bends towards its plateau long before ξ, so this is biased.
    pub fn fit_height_correlation(&self, lengths: &Lengths) -> Fit {
        let rule = [lengths.shortest(), UNSATURATED * lengths.correlation.min(self.width / 2.0)];
        require_decade(rule)?;
        self.fit_structure_factor(lengths)?;
        let within = |without| {
            let mut points = self.height_correlation(without);
            points.retain(|[distance, _]| (rule[0]..=rule[1]).contains(distance));
            points
        };
        let exponent = jackknife(SECTIONS, |without| power_law(&within(without)) / 2.0);
        match within(None)[..] {
            ref points @ [[low, _], _, .., [high, _]] => {
                Ok(PowerLaw { exponent, range: [low, high], count: points.len() })
            }
            _ => Err("the front has too few points; raise --points".into()),
        }
    }
}

/// The slope of `[ln q, ln S]` at which Whittle's likelihood is greatest: that where S over the line no longer leans
/// to either end. Least squares would be biased, since the logarithm of a noisy mode is too low on average.
fn likeliest_slope(points: &[[f64; 2]]) -> f64 {
    if points.iter().any(|[_, y]| !y.is_finite()) {
        return f64::NAN;
    }
    let centre = points.iter().map(|[x, _]| x).sum::<f64>() / points.len() as f64;
    let lean =
        |slope: f64| points.iter().map(|[x, y]| (x - centre) * (y - slope * (x - centre)).exp()).sum::<f64>();
    next_root(lean, 0.0, lean(0.0).signum())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::estimate::{Draws, assert_calibrated};
    use crate::spectral::spectrum_len;

    const WIDTH: f64 = 2048.0;
    const POINTS: usize = 2048;
    const LENGTHS: Lengths = Lengths { larkin: 2.0, grain: 1.0, correlation: 150.0 };

    /// Gaussian fronts with S = (q + 1/ξ)^−(1+2ζ), each `repeats` times over.
    fn gaussian(zeta: f64, lengths: &Lengths, seed: u64, repeats: usize) -> Roughness {
        let mut draws = Draws::new(seed);
        let mut roughness = Roughness::new(WIDTH, POINTS);
        for _ in 0..4 {
            let part = |index: usize| {
                let q = TAU * (index / 2) as f64 / WIDTH;
                draws.normal()
                    * ((q + 1.0 / lengths.correlation).powf(-1.0 - 2.0 * zeta) / (2.0 * WIDTH)).sqrt()
            };
            let mut spectrum: Vec<f64> = (0..spectrum_len(POINTS)).map(part).collect();
            let mut front = vec![0.0; POINTS];
            roughness.fourier.inverse(&mut spectrum, &mut front);
            (0..repeats).for_each(|_| roughness.add(&front));
        }
        roughness
    }

    #[test]
    fn the_structure_factor_gives_a_known_exponent_and_repeated_fronts_do_not_shrink_its_error() {
        for zeta in [0.2, 0.39, 0.63] {
            let fit =
                |seed| gaussian(zeta, &LENGTHS, seed, 3).fit_structure_factor(&LENGTHS).unwrap().exponent;
            assert_calibrated(&(0..60).map(fit).collect::<Vec<_>>(), zeta);
        }
    }

    #[test]
    fn the_height_correlation_gives_the_exponent_of_a_random_walk() {
        // Far below ξ and the width, C does not bend.
        let lengths = Lengths { correlation: 1e6, ..LENGTHS };
        let fitted = Lengths { correlation: 100.0, ..LENGTHS };
        let fit = |seed| gaussian(0.5, &lengths, seed, 1).fit_height_correlation(&fitted).unwrap().exponent;
        assert_calibrated(&(0..60).map(fit).collect::<Vec<_>>(), 0.5);
    }

    #[test]
    fn a_cosine_has_its_own_spectrum_and_correlation_and_no_exponent() {
        let q = TAU * 32.0 / WIDTH;
        let mut roughness = Roughness::new(WIDTH, POINTS);
        roughness.add(&(0..POINTS).map(|i| 7.0 + 3.0 * (q * i as f64).cos()).collect::<Vec<_>>());
        let [wavenumber, density] = roughness.structure_factor()[31];
        assert!(wavenumber == q && (density / (WIDTH * 9.0 / 4.0) - 1.0).abs() < 1e-12);
        for [distance, correlation] in roughness.height_correlation(None) {
            assert!((correlation - 9.0 * (1.0 - (q * distance).cos())).abs() < 1e-10);
        }
        assert!(roughness.fit_structure_factor(&LENGTHS).unwrap_err().contains("no power law"));
        let weak = Lengths { larkin: 10.0, ..LENGTHS };
        assert!(roughness.fit_structure_factor(&weak).unwrap_err().contains("too short"));
    }
}

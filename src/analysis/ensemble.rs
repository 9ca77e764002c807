//! Statistics of a value over many fields, such as a crack's ΔS at each step, with standard errors.
//!
//! The same fields serve at every σ, so errors at different σ are correlated. Derived figures therefore take their
//! errors from a jackknife that leaves out one block of fields at a time.

use super::estimate::{BLOCKS, Estimate, fit_line, jackknife, power_law};

/// The crossover is fitted within this fraction of its radius. Over more, the curve bends and biases it.
const CROSSOVER_WINDOW: f64 = 0.1;

/// A count, a sum and a sum of squares.
#[derive(Clone, Copy, Default)]
struct Moments([f64; 3]);

impl Moments {
    fn add(&mut self, value: f64) {
        self.merge(&Self([1.0, value, value * value]));
    }

    fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, term)| *sum += term);
    }

    fn mean(&self) -> f64 {
        self.0[1] / self.0[0]
    }

    fn deviation(&self) -> f64 {
        let [count, sum, squares] = self.0;
        if count < 2.0 { f64::NAN } else { ((squares - sum * sum / count).max(0.0) / (count - 1.0)).sqrt() }
    }
}

/// The blocks' moments at one step: of the means of antithetic pairs, then of the positive runs.
type Blocks = [[Moments; 2]; BLOCKS];

/// The runs of one loading case at one σ.
pub struct Ensemble {
    pub sigma: f64,
    antithetic: bool,
    fields: usize,
    steps: Vec<Blocks>,
}

impl Ensemble {
    pub fn new(sigma: f64, steps: usize, antithetic: bool) -> Self {
        Self { sigma, antithetic, fields: 0, steps: vec![Blocks::default(); steps] }
    }

    /// Adds the next field's values for each sign. A run that failed or is missing has fewer steps, or none.
    pub fn add(&mut self, positive: &[f64], negative: &[f64]) {
        let block = self.fields % BLOCKS;
        self.fields += 1;
        for (step, (blocks, &value)) in self.steps.iter_mut().zip(positive).enumerate() {
            let [paired, single] = &mut blocks[block];
            single.add(value);
            match negative.get(step) {
                _ if !self.antithetic => paired.add(value),
                Some(other) => paired.add((value + other) / 2.0),
                None => {}
            }
        }
    }

    fn moments(&self, step: usize, kind: usize, without: Option<usize>) -> Moments {
        let mut total = Moments::default();
        (0..BLOCKS)
            .filter(|&block| Some(block) != without)
            .for_each(|block| total.merge(&self.steps[step][block][kind]));
        total
    }

    /// The runs behind the mean at a step, and the planned runs that are not.
    pub fn realizations(&self, step: usize) -> [usize; 2] {
        let runs = if self.antithetic { 2 } else { 1 };
        let used = self.moments(step, 0, None).0[0] as usize;
        [runs * used, runs * (self.fields - used)]
    }

    /// The mean, from antithetic pairs if there are any.
    pub fn mean(&self, step: usize) -> Estimate {
        let moments = self.moments(step, 0, None);
        Estimate { value: moments.mean(), error: moments.deviation() / moments.0[0].sqrt() }
    }

    /// The standard deviation, from the positive runs.
    pub fn deviation(&self, step: usize) -> Estimate {
        jackknife(self.fields, |without| self.moments(step, 1, without).deviation())
    }

    /// The radius past which the mean stays negative, after having been positive. The mean is noisy from step to step,
    /// so this is the root of a line fitted around its last change of sign.
    pub fn crossover(&self, radii: &[f64]) -> Estimate {
        let mean = |step: usize, without| self.moments(step, 0, without).mean();
        let reached = (0..radii.len()).take_while(|&step| !mean(step, None).is_nan()).count();
        let last_positive =
            (0..reached).rposition(|step| mean(step, None) > 0.0).filter(|step| step + 1 < reached);
        let Some(last) = last_positive else { return Estimate::NONE };
        let is_near =
            |&step: &usize| step == last + 1 || (radii[step] / radii[last] - 1.0).abs() <= CROSSOVER_WINDOW;
        let near: Vec<usize> = (0..reached).filter(is_near).collect();
        jackknife(self.fields, |without| {
            let ([radius, value], slope) =
                fit_line(&near.iter().map(|&step| [radii[step], mean(step, without)]).collect::<Vec<_>>());
            if slope < 0.0 { radius - value / slope } else { f64::NAN }
        })
    }
}

/// The exponents in σ of the mean and of the deviation at a step, by least squares on the logarithms.
pub fn exponents(ensembles: &[&Ensemble], step: usize) -> [Estimate; 2] {
    let fields = ensembles.first().map_or(0, |ensemble| ensemble.fields);
    let exponent = |kind: usize, statistic: fn(&Moments) -> f64| {
        jackknife(fields, |without| {
            let point =
                |ensemble: &&Ensemble| [ensemble.sigma, statistic(&ensemble.moments(step, kind, without))];
            power_law(&ensembles.iter().map(point).collect::<Vec<_>>())
        })
    };
    [exponent(0, Moments::mean), exponent(1, Moments::deviation)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ΔS = ±σ u + σ² (2.5 − step), with u = 0, 1, … 9.
    fn ensemble(sigma: f64) -> Ensemble {
        let mut ensemble = Ensemble::new(sigma, 5, true);
        for u in 0..10 {
            let run = |sign: f64| {
                (0..5)
                    .map(|step| sign * sigma * f64::from(u) + sigma * sigma * (2.5 - f64::from(step)))
                    .collect::<Vec<_>>()
            };
            ensemble.add(&run(1.0), &run(-1.0));
        }
        ensemble
    }

    #[test]
    fn pairs_cancel_the_linear_part() {
        let (weak, strong) = (ensemble(0.1), ensemble(0.2));
        assert!((strong.mean(0).value - 0.1).abs() < 1e-14 && strong.mean(0).error < 1e-8);
        assert!((strong.deviation(0).value - 0.2 * (55.0_f64 / 6.0).sqrt()).abs() < 1e-13);
        assert!((strong.crossover(&[0.0, 2.0, 4.0, 6.0, 8.0]).value - 5.0).abs() < 1e-12);
        let [mean, deviation] = exponents(&[&weak, &strong], 4);
        assert!((mean.value - 2.0).abs() < 1e-12 && (deviation.value - 1.0).abs() < 1e-12);
    }

    #[test]
    fn a_run_cut_short_takes_its_pair_out_of_the_later_means() {
        let mut ensemble = Ensemble::new(0.1, 2, true);
        ensemble.add(&[1.0, 1.0], &[3.0, 3.0]);
        ensemble.add(&[5.0, 5.0], &[7.0]);
        assert_eq!((ensemble.realizations(0), ensemble.realizations(1)), ([4, 0], [2, 2]));
        assert_eq!((ensemble.mean(0).value, ensemble.mean(0).error, ensemble.mean(1).value), (4.0, 2.0, 2.0));
    }

    #[test]
    fn the_jackknife_of_a_mean_is_its_standard_error() {
        let ensemble = ensemble(1.0);
        let estimate = jackknife(10, |without| ensemble.moments(0, 1, without).mean());
        assert!((estimate.error - (55.0_f64 / 60.0).sqrt()).abs() < 1e-13);
    }
}

//! The range and the ticks of an axis.

pub struct Axis {
    pub label: String,
    pub logarithmic: bool,
    pub fixed: Option<[f64; 2]>,
}

/// An axis fitted to its data. The ends are logarithms if it is logarithmic.
pub struct Scale {
    logarithmic: bool,
    low: f64,
    high: f64,
}

/// A place from 0 to 1 along the axis, with its text; a minor tick has none.
pub type Tick = (f64, String);

impl Axis {
    pub fn new(label: String) -> Self {
        Self { label, logarithmic: false, fixed: None }
    }

    pub fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let logarithmic = self.logarithmic;
        if let Some([low, high]) = self.fixed.filter(|[low, high]| high > low && (high - low).is_finite()) {
            return Scale { logarithmic, low, high };
        }
        let places = values.map(|value| if logarithmic { value.log10() } else { value });
        let places: Vec<f64> = places.filter(|place| place.abs() < 1e300).collect();
        let [low, high] = if places.is_empty() { [0.0, 1.0] } else { crate::lanes::range_of(&places) };
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            // Over a narrower range the ticks would need more digits than there is room for.
            span if span > if logarithmic { 0.01 } else { 1e-3 * size + 1e-300 } => 0.04 * span,
            _ if logarithmic || size < 1e-300 => 0.5,
            _ => 0.1 * size,
        };
        Scale { logarithmic, low: low - margin, high: high + margin }
    }
}

impl Scale {
    /// From 0 to 1 along the axis; not finite for a value that cannot be shown.
    pub fn place(&self, value: f64) -> f64 {
        (if self.logarithmic { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    /// The ticks, and the power of ten by which their numbers are to be multiplied.
    pub fn ticks(&self) -> (Vec<Tick>, i32) {
        if self.logarithmic && self.high - self.low > 0.6 {
            return (self.decades(), 0);
        }
        let [low, high] =
            [self.low, self.high].map(|end| if self.logarithmic { 10_f64.powf(end) } else { end });
        let rough = (high - low) / 6.0;
        let decade = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|m| m * decade)
            .into_iter()
            .find(|step| *step >= rough)
            .unwrap_or(rough);
        let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
        let power = if (-2..=3).contains(&magnitude) { 0 } else { magnitude };
        let decimals = (f64::from(power) - (step.log10() + 1e-9).floor()).clamp(0.0, 12.0) as usize;
        let tick = |i: i64| {
            let value = i as f64 * step;
            (self.place(value), format!("{:.decimals$}", value / 10_f64.powi(power)).replace('-', "−"))
        };
        (
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
                .take(12)
                .map(tick)
                .collect(),
            power,
        )
    }

    fn decades(&self) -> Vec<Tick> {
        let span = self.high - self.low;
        let every = (span / 6.0).ceil() as i32;
        let mut ticks = Vec::new();
        for power in self.low.floor() as i32..=self.high.ceil() as i32 {
            for multiple in 1..if span < 7.0 { 10 } else { 2 } {
                let value = f64::from(multiple) * 10_f64.powi(power);
                let text = match multiple {
                    1 | 2 | 5 if span < 1.8 && power.abs() <= 3 => {
                        format!("{value:.*}", (-power).max(0) as usize)
                    }
                    2 | 5 if span < 1.3 => format!("{multiple}·{}", power_of_ten(power)),
                    1 if power % every == 0 => power_of_ten(power),
                    _ => String::new(),
                };
                ticks.push((self.place(value), text));
            }
        }
        ticks.retain(|(place, _)| (0.0..=1.0).contains(place));
        ticks
    }
}

pub fn power_of_ten(power: i32) -> String {
    let raise =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    format!("10{}", power.to_string().chars().map(raise).collect::<String>())
}

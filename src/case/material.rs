//! From a case's `field` to a [`Material`].

use std::path::Path;
use std::sync::Arc;

use super::keys::Case;
use super::map::{FromFile, read_field};
use super::names::{FIELD_NAMES, parameters, positive};
use super::overrides::Overrides;
use crate::error::{Result, require, suggestion};
use crate::field::{Inclusions, Material, Pattern, Random, Rings, Spokes, Stripes};
use crate::input::{Reading, exists};

const DEFAULT_SIGMA: f64 = 0.3;

/// The material and Gc0. A built-in field is made periodic along z, if it is given a `period` in units of d.
pub fn build_material(
    case: &Case,
    overrides: &Overrides,
    period: Option<f64>,
    readings: &mut Vec<Reading>,
) -> Result<(Material, f64)> {
    if let Some(built) = &overrides.material {
        return Ok(built.clone());
    }
    require!(case.sign.unsigned_abs() == 1, "--sign is {}; it must be 1 or -1", case.sign);
    positive(case.length, "--length")?;
    let FromFile { pattern, natural, reading } = match overrides.pattern.clone() {
        Some(pattern) => FromFile { pattern, natural: None, reading: None },
        None => pattern(case, period)?,
    };
    readings.extend(reading);
    let (sigma, gc0) = natural.unwrap_or((DEFAULT_SIGMA, 1.0));
    let (sigma, gc0) = (case.sigma.unwrap_or(sigma), positive(case.gc0.unwrap_or(gc0), "--gc0")?);
    require!(
        (0.0..=1e6).contains(&sigma),
        "--sigma is {sigma}; it must be from 0 to 1e6 (--sign -1 reverses the field)"
    );
    if case.field == "homogeneous" && pattern.scales().feature.is_infinite() {
        return Ok((Material::homogeneous(), gc0));
    }
    let material = Material { pattern, amplitude: f64::from(case.sign) * sigma };
    if let Some([weakest, _]) = material.range() {
        require!(
            weakest > 0.0,
            "with σ = {sigma} and sign {} the toughness falls to {weakest:.4} Gc0, but it must stay positive; give a \
             --sigma below {:.4}",
            case.sign,
            (sigma / (1.0 - weakest) * 1e4).floor() / 1e4
        );
    }
    let feature = material.pattern.scales().feature;
    require!(
        feature >= 1e-9,
        "the field's features are {feature:e} d long; the least is 1e-9 d, so set --length"
    );
    Ok((material, gc0))
}

fn pattern(case: &Case, period: Option<f64>) -> Result<FromFile> {
    let name = case.field.as_str();
    let kind = name.split(':').next().unwrap_or(name);
    let smoothing = case.smoothing.map(|width| width / case.length);
    let pattern: Arc<dyn Pattern> = match kind {
        _ if name == "random" => Arc::new(Random::new(case.seed, case.correlation).periodic(period)?),
        _ if name == "homogeneous" => Arc::new(Spokes(0)),
        "rays" => {
            let [count] = parameters(name, "rays:P, such as rays:8")?;
            require!(
                count.fract() == 0.0 && (1.0..=1e5).contains(&count),
                "in rays:P, P must be a whole number from 1 to 100000"
            );
            Arc::new(Spokes(count as u32))
        }
        "rings" => {
            let [wavelength] = parameters(name, "rings:WAVELENGTH, such as rings:2")?;
            Arc::new(Rings(positive(wavelength, "the rings' wavelength")? / case.length))
        }
        "stripes-along" | "stripes-across" => {
            let [wavelength] = parameters(name, &format!("{kind}:WAVELENGTH, such as {kind}:4"))?;
            let wavelength = positive(wavelength, "the stripes' wavelength")? / case.length;
            Arc::new(Stripes { wavelength, axis: usize::from(kind == "stripes-along") })
        }
        "inclusions" | "random-inclusions" => {
            let [diameter, fraction] =
                parameters(name, &format!("{kind}:DIAMETER,FRACTION, such as {kind}:2,0.25"))?;
            let diameter = positive(diameter, "the inclusions' diameter")? / case.length;
            Arc::new(
                Inclusions::new(diameter, fraction, smoothing, (kind != "inclusions").then_some(case.seed))?
                    .periodic(period)?,
            )
        }
        _ => {
            require!(
                exists(Path::new(name)),
                "the field `{name}` is neither a file nor one of {}{}",
                FIELD_NAMES.join(", "),
                suggestion(kind, FIELD_NAMES)
            );
            return read_field(Path::new(name), case);
        }
    };
    Ok(FromFile { pattern, natural: None, reading: None })
}

//! The analysis of one stored run, ours or of the paper's code.

use std::path::{Path, PathBuf};

use crate::analysis::histogram::Histogram;
use crate::analysis::homogeneous::HomogeneousCrack;
use crate::analysis::replay::{
    FrontStatistics, Retracer, area_of, energy_drop, is_surely_unstable, work_done,
};
use crate::case::{Case, Mode, Overrides, Setup};
use crate::error::{Result, require};
use crate::history::Step;
use crate::lanes::mean;
use crate::store::{Sheet, StoredRun, cells};

/// A stored run with its case rebuilt, and its steps completed if the paper's code wrote it.
pub struct Rebuilt {
    pub run: StoredRun,
    pub setup: Setup,
    pub steps: Vec<Step>,
    /// If not, the setup's material is uniform.
    pub has_field: bool,
    pub warnings: Vec<String>,
}

impl Rebuilt {
    /// `field` replaces the file that the result names.
    pub fn open(path: &Path, field: Option<&Path>) -> Result<Self> {
        let mut run = StoredRun::open(path)?;
        let mut case = Case { petsc_args: String::new(), ..run.header.case.clone() };
        let found = field.map(Path::to_owned).or_else(|| find_field(&run));
        let (has_field, mut warnings) =
            (found.is_some() || (run.is_ours && !case.has_field_file()), Vec::new());
        if let Some(found) = found {
            case.field = found.to_string_lossy().into_owned();
        } else if !has_field {
            warnings.push(format!(
                "the field `{}` was not found, so the toughness map is left out; give it with --field",
                case.field
            ));
            case = case.in_uniform_material(run.toughness);
        }
        let setup = Setup::new(&case, &Overrides::default()).map_err(|error| error.in_file(path))?;
        let mut steps = std::mem::take(&mut run.steps);
        if !run.is_ours {
            let mut reference =
                HomogeneousCrack::new(&setup.loading, setup.points, setup.a_ini, f64::INFINITY);
            run.for_each_front(|index, front| {
                let step = &mut steps[index];
                let [volume, moment] =
                    setup.loading.volume_and_moment(mean(front)).map(|unit| unit * step.force);
                (step.opening_volume, step.seismic_moment) =
                    (volume * setup.units.opening(), moment * setup.units.moment());
                step.area = area_of(front);
                step.delta_area = step.area - reference.area_under(step.force);
                Ok(())
            })?;
        }
        Ok(Self { run, setup, steps, has_field, warnings })
    }
}

/// Looks where the result says, beside it, and in the `fields` folders that the paper's code uses.
fn find_field(run: &StoredRun) -> Option<PathBuf> {
    let (name, folder) = (&run.header.case.field, run.path().parent().unwrap_or(Path::new("")));
    let names = match run.is_ours {
        true if !run.header.case.has_field_file() => return None,
        true => vec![name.into(), Path::new(name).file_name()?.into()],
        false => {
            vec![PathBuf::from(format!("{name}_F_N{}pts.npz", run.points)), format!("{name}_f.npz").into()]
        }
    };
    let folders = [folder.to_owned(), folder.join("fields"), folder.join("../fields"), "fields".into()];
    names
        .iter()
        .flat_map(|name: &PathBuf| folders.iter().map(move |folder| folder.join(name)))
        .find(|path| path.is_file())
}

pub struct Examination {
    /// How the unstable steps were told from the stable ones.
    pub stability_source: &'static str,
    /// Whether the avalanches are located events, rather than unstable steps.
    pub has_events: bool,
    pub increments: Sheet,
    pub delta_area: Sheet,
    pub toughness: Sheet,
    /// The laws of Gc / Gc0 on the later fronts and, if the field is at hand, in the material.
    pub laws: [Histogram; 2],
    pub roughness: Sheet,
    pub avalanches: Histogram,
}

pub fn examine(rebuilt: &mut Rebuilt) -> Result<Examination> {
    let Rebuilt { run, setup, steps, has_field, .. } = rebuilt;
    require!(
        steps.len() >= 2,
        "{} has {} steps; an analysis needs two at least",
        run.path().display(),
        steps.len()
    );
    let (length, last) = (setup.units.length, steps.len() - 1);
    let is_stored = steps[last].unstable.is_some();
    let can_retrace = !is_stored && *has_field && run.front_steps.len() == steps.len();
    let mut retracer =
        can_retrace.then(|| Retracer::new(&setup.loading, &setup.material, setup.points, setup.a_ini));
    let bin_width = (run.header.case.sigma.unwrap_or(setup.material.amplitude.abs()) / 10.0).max(1e-4);
    let mut statistics = FrontStatistics::new(&setup.loading, setup.points, setup.a_ini, bin_width);
    let (mut retraced, mut toughness) =
        (Vec::new(), Sheet::new("step reference_radius mean_radius sampled_toughness", []));

    let last_radius = mean(&steps[last].front);
    let mut visit = |index: usize, front: &[f64]| {
        let (step, scaled) = (&steps[index], front.iter().map(|a| a / length).collect::<Vec<_>>());
        let sampled = statistics.add(&scaled, step.force, mean(front) >= 0.75 * last_radius);
        toughness.rows.push(cells![
            index,
            step.reference_radius,
            mean(front),
            sampled * setup.units.toughness
        ]);
        match retracer.as_mut().map(|retracer| retracer.is_unstable(&scaled, step.force)) {
            Some(Ok(Some(unstable))) => retraced.push(unstable),
            _ => retracer = None,
        }
        Ok(())
    };
    run.for_each_front(&mut visit)?;
    if run.front_steps.is_empty() {
        visit(last, &steps[last].front)?;
    }

    let (stability_source, unstable): (_, Vec<bool>) = if is_stored {
        ("the result", steps.iter().map(|step| step.unstable == Some(true)).collect())
    } else if retracer.is_some() {
        ("backward continuation", retraced)
    } else {
        let proven = steps.windows(2).map(|pair| is_surely_unstable(&pair[0], &pair[1]));
        ("the energies alone, which miss small instabilities", std::iter::once(false).chain(proven).collect())
    };
    let (has_events, mut avalanches) = (setup.case.events, Histogram::logarithmic());
    if has_events {
        steps.iter().flat_map(|step| &step.events).for_each(|event| avalanches.add(event.area));
    } else {
        (1..=last).filter(|&i| unstable[i]).for_each(|i| avalanches.add(steps[i].area - steps[i - 1].area));
    }
    let mut material = Histogram::even(bin_width);
    if *has_field {
        let values = setup.material.sample(last_radius / length / 2_f64.sqrt(), 400);
        values.iter().for_each(|f| material.add(1.0 + setup.material.amplitude * f));
    }
    let spectrum = (1_usize..)
        .zip(statistics.spectrum())
        .map(|(mode, [q, density])| cells![mode, q / length, density * length.powi(3)]);
    let areas = steps
        .iter()
        .enumerate()
        .map(|(i, s)| cells![i, s.force, s.reference_radius, s.area, s.area - s.delta_area, s.delta_area]);
    Ok(Examination {
        stability_source,
        has_events,
        increments: increments(steps, &unstable, setup),
        delta_area: Sheet::new("step force reference_radius area homogeneous_area delta_area", areas),
        toughness,
        roughness: Sheet::new("mode wavenumber spectral_density", spectrum),
        laws: [statistics.sampled, material],
        avalanches,
    })
}

/// In tension, where nothing slips, the moment is the shear modulus times the opening volume.
fn increments(steps: &[Step], unstable: &[bool], setup: &Setup) -> Sheet {
    let shear_modulus = setup.units.young / (2.0 * (1.0 + setup.case.nu));
    let moment = |step: &Step| {
        if setup.case.mode == Mode::Tensile {
            shear_modulus * step.opening_volume
        } else {
            step.seismic_moment
        }
    };
    let row = |index: usize| {
        let (before, after) = (&steps[index - 1], &steps[index]);
        let estimate =
            || energy_drop(before, after, (before.force.powi(2) + after.force.powi(2)) / 2.0).max(0.0);
        let radiated =
            after.radiated_energy.unwrap_or_else(|| if unstable[index] { estimate() } else { 0.0 });
        let change = |value: &dyn Fn(&Step) -> f64| value(after) - value(before);
        let (potential, dissipated) =
            (change(&|step| step.potential_energy), change(&|step| step.dissipated_energy));
        let area = change(&|step| step.area);
        cells![
            index,
            after.force,
            after.reference_radius,
            unstable[index],
            area,
            potential,
            dissipated,
            radiated,
            change(&moment),
            work_done(before, after)
        ]
    };
    Sheet::new(
        "step force reference_radius unstable area potential_energy dissipated_energy \
         radiated_energy moment work",
        (1..steps.len()).map(row),
    )
}

/// The bins of a histogram as a table.
pub fn histogram_sheet(histogram: &Histogram) -> Sheet {
    Sheet::new(
        "low high count density stderr_density",
        histogram.bins().map(|bin| cells![bin.low, bin.high, bin.count, bin.density, bin.error]),
    )
}

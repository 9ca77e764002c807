//! Lists of controls: making them, reading them, and finding a stored run's place in one.

use super::interface::Setup;
use crate::case::{Case, List, Values, read_list};
use crate::error::{Result, invalid, require};
use crate::history::Step;
use crate::input::Reading;

pub const MOST_STEPS: usize = 2_000_000;
/// Two controls this near, as a fraction of the largest, are the same.
const SAME: f64 = 1e-12;
/// So are two that differ by this fraction of themselves, as the loads at one radius may between two runs.
const SAME_VALUE: f64 = 1e-9;

/// What the numbers of a list must be.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Any,
    PositiveAndIncreasing,
}

/// The numbers of a case's list, if it has one. They take the place of a file's name, so that the case repeats the run
/// without it. `flag` names them in errors.
pub fn listed(
    values: &mut Option<Values>,
    flag: &str,
    order: Order,
    readings: &mut Vec<Reading>,
) -> Result<Option<Vec<f64>>> {
    let (numbers, lines, source) = match values {
        None => return Ok(None),
        Some(Values::List(numbers)) => (numbers.clone(), Vec::new(), flag.to_owned()),
        Some(Values::File(path)) => {
            let List { numbers, lines, reading } = read_list(path)?;
            readings.push(reading);
            (numbers, lines, path.display().to_string())
        }
    };
    require!((1..=MOST_STEPS).contains(&numbers.len()), "{source} must hold from 1 to {MOST_STEPS} values");
    let mut previous = 0.0;
    for (i, &number) in numbers.iter().enumerate() {
        let place = || lines.get(i).map_or_else(|| format!("value {}", i + 1), |line| format!("line {line}"));
        require!(number.is_finite(), "{source}: {}: {number} is not a finite number; replace it", place());
        require!(
            order == Order::Any || number > previous,
            "{source}: {}: {number} follows {previous}; the values must be positive and increasing",
            place()
        );
        previous = number;
    }
    *values = Some(Values::List(numbers.clone()));
    Ok(Some(numbers))
}

/// `from`, then on by `step`, which is positive, and last `to`. `flag` is the one that sets the step.
pub fn evenly(from: f64, to: f64, step: f64, flag: &str) -> Result<Vec<f64>> {
    let count = ((to - from).abs() / step - 1e-9).ceil();
    require!(
        count < MOST_STEPS as f64,
        "that makes {count:.2e} steps, over the limit of {MOST_STEPS}; raise {flag}"
    );
    let step = step.copysign(to - from);
    Ok((0..count as u32).map(|i| from + f64::from(i) * step).chain([to]).collect())
}

/// How many of the `controls` lie behind a run that has taken `steps`. A control may repeat, so they are matched in
/// order. A step that ended an earlier, shorter run may lie between two.
pub fn stages_done(controls: &[f64], steps: &[Step]) -> Result<usize> {
    let margin = SAME * crate::lanes::max_norm(controls);
    let mut done = 0;
    for (index, step) in steps.iter().enumerate() {
        let Some(&next) = controls.get(done) else {
            return Err(invalid!(
                "the stored run already goes past the end of this loading; ask for a longer one"
            ));
        };
        if (step.control - next).abs() <= margin {
            done += 1;
        } else {
            require!(
                done > 0 && (step.control - controls[done - 1]) * (next - step.control) > 0.0,
                "step {index} of the stored run is at {}, where this loading has {next}; --resume can only add to \
                 the end of a loading, so choose another --out",
                step.control
            );
        }
    }
    Ok(done)
}

/// Fails if the loading of `setup` is a list that does not begin with the `steps` of a run of the `stored` case. Its result
/// would hold steps that its own case does not give.
pub fn require_same_start(setup: &Setup, stored: &Case, steps: &[Step]) -> Result<()> {
    let Some((key, list)) = setup.case.list() else { return Ok(()) };
    // How many values of `new` repeat the first of `old`.
    let shared = |old: &[f64], new: &[f64]| {
        let margin = SAME * crate::lanes::max_norm(new);
        old.iter()
            .zip(new)
            .take_while(|(old, new)| (*old - *new).abs() <= margin + SAME_VALUE * new.abs())
            .count()
    };
    let stored_list = stored.list();
    if stored_list.as_ref().is_some_and(|(old_key, old)| *old_key == key && shared(old, &list) == old.len()) {
        return Ok(());
    }
    let controls = &setup.specimen.controls;
    let index = shared(&steps.iter().map(|step| step.control).collect::<Vec<_>>(), controls);
    if index == steps.len().min(controls.len()) {
        return Ok(());
    }
    // A run by even steps ends where it is told to, which may be between two values of the list.
    require!(
        stored_list.is_none() && index + 1 == steps.len() && stages_done(controls, steps).is_ok(),
        "step {index} of the stored run is not at {}, value {} of --{key}; --resume can only add to the end of a list, \
         so begin it with the stored steps, or choose another --out",
        list[index],
        index + 1
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn done(controls: &[f64], taken: &[f64]) -> Option<usize> {
        let steps: Vec<Step> = taken.iter().map(|&control| Step { control, ..Step::default() }).collect();
        stages_done(controls, &steps).ok()
    }

    #[test]
    fn a_run_finds_its_place_in_a_loading_that_repeats_itself() {
        let cycle = [0.0, 1.0, 2.0, 1.0, 0.0, 1.0];
        assert_eq!(done(&cycle, &[0.0, 1.0]), Some(2));
        assert_eq!(done(&cycle, &[0.0, 1.0, 2.0, 1.0]), Some(4));
        assert_eq!(done(&cycle, &[0.0, 1.0, 1.5]), Some(2));
        assert_eq!(done(&cycle, &[0.0, 1.0, 0.0]), None);
        assert_eq!(done(&cycle[..2], &[0.0, 1.0, 2.0]), None);
    }

    #[test]
    fn even_stages_end_on_their_end() {
        assert_eq!(evenly(1.0, 2.25, 0.5, "").unwrap(), [1.0, 1.5, 2.0, 2.25]);
        assert_eq!(evenly(1.0, 0.0, 0.5, "").unwrap(), [1.0, 0.5, 0.0]);
    }
}

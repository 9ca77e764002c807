//! Every run of a campaign, as arrays for numpy.

use std::io;
use std::path::Path;

use super::folder::Folder;
use crate::error::Result;
use crate::output::{NpzWriter, write_atomically};

/// Writes every run's values to an `.npz`, in the plan's order, with NaN for what a run lacks.
pub fn export(folder: &mut Folder, path: &Path) -> Result<()> {
    let plan = folder.plan.clone();
    let kept = &plan.pooling().kept;
    let tasks = || (0..plan.runs()).map(|index| plan.task(index));
    let steps = plan.modes.iter().map(|mode| mode.schedule.len()).max().unwrap_or(0);
    let padded = |mut values: Vec<f64>| {
        values.resize(steps, f64::NAN);
        values
    };
    write_atomically(path, |file| {
        let mut npz = NpzWriter::new(file);
        npz.vector("mode_index", tasks().map(|task| task.mode as i64))?;
        npz.vector("sigma", tasks().map(|task| task.sigma))?;
        npz.vector("seed", tasks().map(|task| task.seed))?;
        npz.vector("sign", tasks().map(|task| i64::from(plan.sign_of(task))))?;
        npz.vector("completed", tasks().map(|task| folder.has_failed(task) == Some(false)))?;
        npz.start(kept.schedule, "f8", &[plan.modes.len(), steps])?;
        plan.modes.iter().try_for_each(|mode| npz.append(&padded(mode.schedule.clone())))?;

        let mut read = |task| folder.run(task).map_err(io::Error::other);
        let mut counts = vec![0_i64; plan.runs()];
        for key in kept.steps {
            npz.start(key, "f8", &[plan.runs(), steps])?;
            for (task, count) in tasks().zip(&mut counts) {
                let run = read(task)?;
                *count = run.event_count() as i64;
                npz.append(&padded(run.step_values(key)))?;
            }
        }
        for key in kept.scalars {
            npz.start(key, "f8", &[plan.runs()])?;
            tasks().try_for_each(|task| npz.append(&[read(task)?.scalar(key).unwrap_or(f64::NAN)]))?;
        }
        npz.array("event_count", &[counts.len()], &counts)?;
        for key in kept.event_keys() {
            npz.start(&format!("event_{key}"), "f8", &[counts.iter().sum::<i64>() as usize])?;
            for (task, _) in tasks().zip(&counts).filter(|(_, count)| **count > 0) {
                npz.append(&read(task)?.event_values(key))?;
            }
        }
        npz.finish()
    })
}

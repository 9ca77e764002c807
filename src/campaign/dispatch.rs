//! Dealing runs out to the ranks as they fall idle.
//!
//! Rank 0 leads: it alone writes, and it computes too, answering the others between its own load steps. A worker's
//! message is its last outcome, and the answer is its next run. MPI must have been started.

use std::path::Path;
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source};

use super::folder::{Folder, Progress};
use super::outcome::Outcome;
use super::plan::Campaign;
use crate::error::{Error, Result, invalid};

/// The answer when no run is left.
const STOP: u64 = u64::MAX;
/// The tag of an outcome that must stop the campaign.
const STORAGE_FAILURE: i32 = 1;
const PROGRESS_EVERY: Duration = Duration::from_secs(5);

pub fn rank_and_size() -> [usize; 2] {
    let world = SimpleCommunicator::world();
    [world.rank() as usize, world.size() as usize]
}

/// The lowest rank on which `condition` holds. Every rank must call it.
pub fn first_rank_where(condition: bool) -> Option<usize> {
    let world = SimpleCommunicator::world();
    let candidate = if condition { world.rank() } else { i32::MAX };
    let mut first = 0;
    world.all_reduce_into(&candidate, &mut first, SystemOperation::min());
    (first < i32::MAX).then_some(first as usize)
}

/// Rank 0's `message`, on every rank. Every rank must call it.
pub fn from_first_rank(mut message: Vec<u8>) -> Vec<u8> {
    let world = SimpleCommunicator::world();
    let first = world.process_at_rank(0);
    let mut length = message.len() as u64;
    first.broadcast_into(&mut length);
    message.resize(length as usize, 0);
    first.broadcast_into(&mut message[..]);
    message
}

/// A worker's part.
pub fn serve(campaign: &mut Campaign, out: &Path) {
    let world = SimpleCommunicator::world();
    let leader = world.process_at_rank(0);
    let fronts = Folder::fronts(out, &campaign.plan);
    let mut message = Vec::new();
    let mut tag = 0;
    loop {
        leader.send_with_tag(&message[..], tag);
        let mut answer = [STOP; 2];
        leader.receive_into(&mut answer[..]);
        let [index, id] = answer;
        if index == STOP {
            return;
        }
        let task = campaign.plan.task(index as usize);
        campaign.plan.modes[task.mode].id = id as u32;
        let outcome = Outcome::compute(campaign, task, fronts.as_deref(), &mut || {});
        message.clear();
        outcome.encode(&mut message);
        tag = if outcome.is_storage_failure { STORAGE_FAILURE } else { 0 };
    }
}

/// Rank 0's part. `observe` hears of each finished run, with the number of those and of all that are to be done.
pub fn lead(
    campaign: &Campaign,
    folder: &mut Folder,
    retry_failed: bool,
    observe: &mut dyn FnMut(usize, usize),
) -> Result<Progress> {
    let plan = &campaign.plan;
    let is_pending =
        |&index: &usize| folder.has_failed(plan.task(index)).is_none_or(|failed| failed && retry_failed);
    let pending: Vec<usize> = (0..plan.runs()).filter(is_pending).collect();
    let fronts = Folder::fronts(&folder.path, plan);
    let [_, ranks] = rank_and_size();
    let mut leader = Leader {
        world: SimpleCommunicator::world(),
        total: pending.len(),
        pending: pending.into_iter(),
        assigned: vec![None; ranks],
        workers: ranks - 1,
        folder,
        error: None,
        progress: Progress { ranks, ..Progress::default() },
        started: Instant::now(),
        saved: None,
        observe,
    };
    (leader.observe)(0, leader.total);
    while let Some(index) = leader.next_run() {
        let outcome =
            Outcome::compute(campaign, plan.task(index), fronts.as_deref(), &mut || leader.answer_waiting());
        leader.store(index, &outcome);
        leader.answer_waiting();
    }
    while leader.workers > 0 {
        leader.answer();
    }
    let Leader { folder, error, mut progress, started, .. } = leader;
    error.map_or_else(|| folder.sync(), Err)?;
    progress.seconds = started.elapsed().as_secs_f64();
    if progress.runs > 0 {
        folder.save_progress(&progress)?;
    }
    Ok(progress)
}

struct Leader<'a> {
    world: SimpleCommunicator,
    total: usize,
    pending: std::vec::IntoIter<usize>,
    /// The run that each rank is on.
    assigned: Vec<Option<usize>>,
    /// Those that have not been told to stop.
    workers: usize,
    folder: &'a mut Folder,
    /// After an error of the storage no more work is dealt out.
    error: Option<Error>,
    progress: Progress,
    started: Instant,
    saved: Option<Instant>,
    observe: &'a mut dyn FnMut(usize, usize),
}

impl Leader<'_> {
    fn next_run(&mut self) -> Option<usize> {
        self.pending.next().filter(|_| self.error.is_none())
    }

    fn store(&mut self, index: usize, outcome: &Outcome) {
        let stored = match &outcome.run.failure {
            Some(reason) if outcome.is_storage_failure => Err(invalid!("{reason}")),
            _ => self.folder.record(self.folder.plan.task(index), outcome),
        };
        if let Err(error) = stored {
            self.error.get_or_insert(error);
            return;
        }
        self.progress.runs += 1;
        (self.observe)(self.progress.runs, self.total);
        if self.saved.is_none_or(|saved| saved.elapsed() > PROGRESS_EVERY) {
            self.saved = Some(Instant::now());
            self.progress.seconds = self.started.elapsed().as_secs_f64();
            // It is only a courtesy to `varifront status`.
            let _ = self.folder.save_progress(&self.progress);
        }
    }

    fn answer_waiting(&mut self) {
        while self.workers > 0 && self.world.any_process().immediate_probe().is_some() {
            self.answer();
        }
    }

    /// Waits for a worker, gives it its next run, and stores its last.
    fn answer(&mut self) {
        let waiting = self.world.any_process().matched_probe();
        let began = Instant::now();
        let (record, status) = waiting.matched_receive_vec::<u8>();
        let rank = status.source_rank();
        let next = self.next_run();
        let plan = &self.folder.plan;
        let answer =
            next.map_or([STOP, 0], |index| [index as u64, plan.modes[plan.task(index).mode].id.into()]);
        self.world.process_at_rank(rank).send(&answer[..]);
        self.workers -= usize::from(next.is_none());
        let finished = std::mem::replace(&mut self.assigned[rank as usize], next);
        if let Some((index, outcome)) =
            finished.zip(Outcome::decode(&record, &self.folder.plan.pooling().kept))
        {
            self.store(index, &Outcome { is_storage_failure: status.tag() == STORAGE_FAILURE, ..outcome });
        }
        self.progress.dispatch_seconds += began.elapsed().as_secs_f64();
        self.progress.dispatches += 1;
    }
}

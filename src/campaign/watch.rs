//! Noticing a rank that has died. MPI does not, and some launchers let the others live, and wait for it for ever.
//!
//! A thread on each rank sends a beat every second, however long the runs take: rank 0 to every worker, and each
//! worker to rank 0. To end, rank 0 says that it has finished, each worker answers once it has too, and rank 0
//! releases them all. So every rank is alive as MPI ends, and no message is left on its way.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

/// Time is counted in the thread's own ticks, so a job that is suspended as a whole loses no rank.
const TICK: Duration = Duration::from_millis(20);
const TICKS_PER_SECOND: u64 = 50;

/// The tags of the messages, which have no content.
const BEAT: i32 = 0;
const FINISHED: i32 = 1;
const RELEASE: i32 = 2;
const GIVE_UP: i32 = 3;

/// Why the campaign cannot go on.
pub enum Loss {
    /// This rank has not been heard for too long.
    Silent(usize),
    /// Rank 0 has found that of another, and says so.
    Reported,
}

/// Does `work` while the ranks watch each other. Every rank must call it. After `patience` seconds of silence it
/// calls `give_up`, which ends the process, as nothing else can free a thread that waits inside MPI.
pub fn watched<T>(patience: u64, give_up: fn(Loss) -> !, work: impl FnOnce() -> T) -> T {
    if SimpleCommunicator::world().size() == 1 || mpi::environment::threading_support() != Threading::Multiple
    {
        return work();
    }
    let is_finished = AtomicBool::new(false);
    let (started, has_started) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut watch = Watch::new(patience);
            let _ = started.send(());
            if let Err(loss) = watch.until_released(&is_finished) {
                give_up(loss);
            }
        });
        // Making the watch's communicator is collective, and must come before the work's own collective calls.
        let _ = has_started.recv();
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        is_finished.store(true, Ordering::Relaxed);
        // After a panic the other ranks would wait for this one, and it for them.
        result.unwrap_or_else(|_| give_up(Loss::Reported))
    })
}

struct Peer {
    rank: i32,
    silent_ticks: u64,
    has_finished: bool,
}

struct Watch {
    /// A copy of the world, which keeps these messages apart from those of the runs.
    ranks: SimpleCommunicator,
    is_leader: bool,
    /// The workers on rank 0, and rank 0 on a worker.
    peers: Vec<Peer>,
    patience_in_ticks: u64,
    has_said_finished: bool,
}

impl Watch {
    fn new(patience: u64) -> Self {
        let ranks = SimpleCommunicator::world().duplicate();
        let is_leader = ranks.rank() == 0;
        let peers = if is_leader { 1..ranks.size() } else { 0..1 };
        Self {
            ranks,
            is_leader,
            peers: peers.map(|rank| Peer { rank, silent_ticks: 0, has_finished: false }).collect(),
            patience_in_ticks: patience.saturating_mul(TICKS_PER_SECOND),
            has_said_finished: false,
        }
    }

    fn until_released(&mut self, is_finished: &AtomicBool) -> Result<(), Loss> {
        for tick in 0_u64.. {
            if self.listen()? {
                break;
            }
            let peers_have_finished = self.peers.iter().all(|peer| peer.has_finished);
            if self.is_leader && peers_have_finished {
                self.tell_peers(RELEASE);
                break;
            }
            let may_say_finished =
                is_finished.load(Ordering::Relaxed) && (self.is_leader || peers_have_finished);
            if may_say_finished && !self.has_said_finished {
                self.tell_peers(FINISHED);
                self.has_said_finished = true;
            }
            if tick % TICKS_PER_SECOND == 0 && (self.is_leader || !self.has_said_finished) {
                self.tell_peers(BEAT);
            }
            self.count_silence()?;
            thread::sleep(TICK);
        }
        Ok(())
    }

    /// Takes the messages that have come, and returns whether one was the release.
    fn listen(&mut self) -> Result<bool, Loss> {
        while let Some(waiting) = self.ranks.any_process().immediate_matched_probe() {
            let (_, status) = waiting.matched_receive_vec::<u8>();
            let index = status.source_rank() - self.peers[0].rank;
            let peer = &mut self.peers[index as usize];
            peer.silent_ticks = 0;
            match status.tag() {
                FINISHED => peer.has_finished = true,
                RELEASE => return Ok(true),
                GIVE_UP => return Err(Loss::Reported),
                _ => {}
            }
        }
        Ok(false)
    }

    fn count_silence(&mut self) -> Result<(), Loss> {
        // A worker that has said that it has finished beats no more.
        for peer in self.peers.iter_mut().filter(|peer| !(self.is_leader && peer.has_finished)) {
            peer.silent_ticks += 1;
        }
        let Some(lost) = self.peers.iter().position(|peer| peer.silent_ticks > self.patience_in_ticks) else {
            return Ok(());
        };
        let lost = self.peers.remove(lost);
        self.tell_peers(GIVE_UP);
        Err(Loss::Silent(lost.rank as usize))
    }

    fn tell_peers(&self, tag: i32) {
        let nothing: &[u8] = &[];
        for peer in &self.peers {
            self.ranks.process_at_rank(peer.rank).send_with_tag(nothing, tag);
        }
    }
}

//! Damage to a stored file is named, and costs only what was damaged. So does a file system without locks.

mod common;

use std::fs;
use std::process::{Command, Stdio};

use common::{Arrays, Ran, Scratch, data, signal, wait_until};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

const FLIPS: usize = 200;
const CASE: &str = "--sigma 0.5 --seed 3 --a-ini 1 --da 0.25 --points 32 --stability --events --no-plot";
const PLAN: &str =
    r#"{"case": {"a_ini": 1, "a_max": 3, "da": 0.5, "points": 32}, "sigmas": [0.5], "fields": 4}"#;
const CAMPAIGN: &str = "campaign plan.json --out study --figure svg";

/// Copies of a file, each with one bit flipped. Half the flips are near its two ends, where formats keep their structure.
fn flipped(whole: &[u8]) -> impl Iterator<Item = (usize, Vec<u8>)> {
    let mut random = ChaCha8Rng::seed_from_u64(19);
    (0..FLIPS).map(move |count| {
        let draw = random.next_u32() as usize;
        let place = match count % 4 {
            0 => draw % (whole.len() / 16),
            1 => whole.len() - 1 - draw % (whole.len() / 8),
            _ => draw % whole.len(),
        };
        let mut bytes = whole.to_vec();
        bytes[place] ^= 1 << (random.next_u32() % 8);
        (place, bytes)
    })
}

/// Every array of a result but its times.
fn numbers(result: &Arrays) -> Vec<(&str, &[u8])> {
    result.members().into_iter().filter(|(key, _)| !["step_duration", "total_time"].contains(key)).collect()
}

#[test]
fn a_flipped_bit_in_a_result_is_refused_each_time_or_changes_nothing() {
    let scratch = Scratch::new();
    let expected = scratch.solve(&format!("{CASE} --a-max 3"));
    scratch.solve(&format!("{CASE} --a-max 2"));
    let mut refused = 0;
    for (place, bytes) in flipped(&scratch.read("solved.npz")) {
        let scratch = Scratch::new();
        scratch.write("r.npz", &bytes);
        let line = "run --resume --out r.npz --a-max 3 --no-plot";
        if scratch.run(line).status == Some(0) {
            assert!(numbers(&scratch.arrays("r.npz")) == numbers(&expected), "byte {place}");
        } else {
            assert!(scratch.files() == ["r.npz"] && scratch.read("r.npz") == bytes);
            scratch.refuses(line, "r.npz");
            refused += 1;
        }
    }
    assert!(refused > FLIPS / 2);
}

#[test]
fn a_flipped_bit_in_a_journal_is_named_and_the_run_ends_the_same() {
    let scratch = Scratch::new();
    let expected = scratch.solve(&format!("{CASE} --a-max 6"));
    scratch.run_with_little_room(12, &format!("run {CASE} --a-max 6 --out r.npz")).exits(1);
    for (place, bytes) in flipped(&scratch.read("r.partial")) {
        let scratch = Scratch::new();
        scratch.write("r.partial", &bytes);
        scratch.run("run --resume --out r.npz --no-plot").exits(0).says("is damaged, and is set aside");
        assert!(scratch.read("r.damaged.partial") == bytes);
        assert!(numbers(&scratch.arrays("r.npz")) == numbers(&expected), "byte {place}");
    }
}

#[test]
fn a_journal_that_has_lost_its_settings_is_never_taken_for_the_default_case() {
    let scratch = Scratch::new();
    // Format version 1 holds them once. These are its first line, their length and their text.
    for place in [18, 100] {
        let mut bytes = fs::read(data("format1/killed.partial")).unwrap();
        bytes[place] ^= 4;
        scratch.write("r.partial", &bytes);
        scratch.refuses("run --resume --out r.npz", "damaged where it holds its settings");
    }
    scratch.run("run --a-max 0.5 --no-plot --out r.npz").exits(0).says("set aside as r.damaged.partial");
}

#[test]
fn a_flipped_bit_in_a_written_field_is_refused_or_changes_nothing() {
    let scratch = Scratch::new();
    scratch.run("field --size 4 --density 4 --no-plot --out f_f.npz").exits(0);
    let look = || scratch.run("field --field f_f.npz --no-plot --density 4 --size 3 --out g_f.npz");
    look().exits(0);
    let expected = scratch.read("g_f.npz");
    for (place, bytes) in flipped(&scratch.read("f_f.npz")) {
        scratch.write("f_f.npz", bytes);
        let ran = look();
        assert!(
            if ran.status == Some(0) {
                scratch.read("g_f.npz") == expected
            } else {
                ran.text.contains("f_f.npz")
            },
            "byte {place}"
        );
    }
}

/// ΔS at each step of each run, which is NaN for one that is missing.
fn exported(scratch: &Scratch) -> (Ran, Vec<Vec<f64>>) {
    let ran = scratch.run("status study --export runs.npz").exits(0);
    (ran, scratch.arrays("runs.npz").get("delta_area").chunks(5).map(<[f64]>::to_vec).collect())
}

#[test]
fn a_flipped_bit_in_a_campaign_is_named_and_costs_one_run_at_most() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    scratch.run(CAMPAIGN).exits(0);
    let (_, expected) = exported(&scratch);
    let statistics = scratch.read("study/statistics.csv");
    for (name, most_lost) in [("study/runs.log", 1), ("study/campaign.json", 0)] {
        let whole = scratch.read(name);
        for (count, (place, bytes)) in flipped(&whole).enumerate() {
            scratch.write(name, &bytes);
            let (ran, found) = exported(&scratch);
            let lost: Vec<_> =
                found.iter().zip(&expected).filter(|(found, expected)| found != expected).collect();
            assert!(
                lost.len() <= most_lost && lost.iter().all(|(run, _)| run.iter().all(|value| value.is_nan()))
            );
            assert!(ran.text.contains(&format!("{name} is damaged")), "byte {place}: {}", ran.text);
            if count % 25 == 2 {
                scratch.run("status study --report --figure svg").says("is damaged");
                assert!(scratch.read("study/statistics.csv") == statistics);
                let recorded = format!("of which {} are recorded", 8 - lost.len());
                scratch.run(CAMPAIGN).exits(0).says("set aside").says(&recorded);
                assert!(
                    scratch
                        .contents()
                        .iter()
                        .any(|(path, content)| *content == bytes && !path.ends_with(name))
                );
                assert!(scratch.read("study/statistics.csv") == statistics);
                scratch.run("status study").exits(0).omits("damaged");
            }
        }
        scratch.write(name, whole);
    }
}

#[test]
fn a_wiped_block_of_a_campaigns_log_costs_only_the_runs_in_it() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN.replace("4}", "40}"));
    scratch.run(CAMPAIGN).exits(0);
    let mut log = scratch.read("study/runs.log");
    // A run's record holds 8 numbers and 3 for each of its 5 steps, at least.
    let most_lost = 4096 / (8 * 23) + 2;
    log[..4096].fill(0);
    scratch.write("study/runs.log", log);
    let (ran, found) = exported(&scratch);
    ran.says("is damaged");
    assert!(found.iter().filter(|run| run[0].is_nan()).count() <= most_lost);
}

#[test]
fn a_file_that_is_cut_short_or_missing_is_named() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    scratch.run(CAMPAIGN).exits(0);
    let [log, statistics] = ["study/runs.log", "study/statistics.csv"].map(|name| scratch.read(name));
    scratch.write("study/runs.log", &log[..log.len() * 2 / 3]);
    scratch.run("status study --report --figure svg").exits(1).says("runs.log is damaged");
    assert!(scratch.read("study/statistics.csv") == statistics);
    scratch.run(CAMPAIGN).exits(0).says("set aside");
    fs::remove_file(scratch.path("study/campaign.json")).unwrap();
    scratch.run(CAMPAIGN).exits(0).says("campaign.json is missing").says("of which 8 are recorded");
    assert!(scratch.read("study/statistics.csv") == statistics);

    scratch.run_with_little_room(12, &format!("run {CASE} --a-max 6 --out r.npz")).exits(1);
    scratch.write("r.partial", &scratch.read("r.partial")[..500]);
    scratch.refuses("run --resume --out r.npz", "damaged where it holds its settings");
}

/// The words that start the program on a file system whose locks fail, as on many Lustre mounts, or never conflict.
fn without_locks(scratch: &Scratch, answer: &str) -> [String; 2] {
    scratch.write("flock.c", format!("#include <errno.h>\nint flock(int file, int how) {{ {answer} }}\n"));
    let mut compile = Command::new("cc");
    compile.args(["-shared", "-fPIC", "flock.c", "-o", "flock.so"]).current_dir(scratch.path(""));
    assert!(compile.status().unwrap().success());
    ["env".into(), format!("LD_PRELOAD={}", scratch.path("flock.so").display())]
}

#[test]
fn without_locks_a_live_writer_is_still_seen_and_a_dead_one_is_not() {
    for answer in ["errno = ENOSYS; return -1;", "return 0;"] {
        let scratch = Scratch::new();
        let launcher = without_locks(&scratch, answer);
        let command = |line: &str| scratch.command(&launcher.each_ref().map(String::as_str), line);
        let run = |line: &str| Ran::from(command(line).output().unwrap());
        scratch.write("plan.json", PLAN.replace("4}", "100000}"));
        for (line, log) in [(CAMPAIGN, "study/runs.log"), ("run --a-max 200 --no-plot", "result.partial")] {
            let mut writer = command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            wait_until(|| scratch.size(log) > 20_000);
            signal(writer.id(), libc::SIGSTOP);
            run(line).exits(2).says("another varifront");
            assert_eq!(run("status study").text.contains("running on 1 ranks"), line == CAMPAIGN);
            writer.kill().unwrap();
            writer.wait().unwrap();
        }
        run("status study").exits(0).says("not running");
        run("run --a-max 0.5 --no-plot").exits(0).says("set aside");
    }
}

#[test]
fn a_writer_on_another_machine_is_known_by_its_touches() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    scratch.run(CAMPAIGN).exits(0);
    let lease = r#"{"machine": "another", "process": 1, "started": "1", "inode": 1, "note": null}"#;
    scratch.write("study/runs.varifront-lock", lease);
    let file = fs::File::open(scratch.path("study/runs.varifront-lock")).unwrap();
    let mut second = scratch.command(&[], CAMPAIGN).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| {
        file.set_modified(std::time::SystemTime::now()).unwrap();
        second.try_wait().unwrap().is_some()
    });
    Ran::from(second.wait_with_output().unwrap()).exits(2).says("another varifront");
    // The touches have now stopped.
    scratch.run(CAMPAIGN).exits(0);
    assert!(!scratch.path("study/runs.varifront-lock").exists());
}

#[test]
fn without_locks_one_rank_writes_under_a_launcher_that_has_no_name_for_its_launch() {
    let scratch = Scratch::new();
    let launcher = without_locks(&scratch, "errno = ENOSYS; return -1;");
    // The second rank comes while the first is at work, or once it has finished.
    for radius in [40.0, 0.01] {
        let ranks = ["0", "1"].map(|rank| {
            let mut command = scratch.command(
                &launcher.each_ref().map(String::as_str),
                &format!("run --no-plot --a-max {radius}"),
            );
            command
                .envs([("PMI_RANK", rank), ("PMI_SIZE", "2")])
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap()
        });
        let said: String =
            ranks.map(|rank| Ran::from(rank.wait_with_output().unwrap()).exits(0).text).concat();
        assert!(said.matches("Completed").count() == 1 && said.contains("alone writes"), "{said}");
    }
}

//! Seeded sweeps: random valid cases, and mutated files. `VARIFRONT_SWEEP=500` runs the whole of both.

mod common;
#[path = "common/files.rs"]
mod files;

use std::f64::consts::{PI, TAU};

use common::{Arrays, Ran, Scratch, data};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

fn size() -> u64 {
    std::env::var("VARIFRONT_SWEEP").map_or(40, |count| count.parse().unwrap())
}

struct Dice(ChaCha8Rng);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / f64::from(u32::MAX)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }
}

/// A hang ends with the status 124.
fn run_with_deadline(scratch: &Scratch, line: &str) -> Ran {
    scratch.command(&["timeout", "-k", "5", "120"], line).output().unwrap().into()
}

fn random_penny(dice: &mut Dice) -> String {
    let a_max = dice.between(2.0, 15.0);
    let a_ini = dice.pick(&[0.001, 0.001, 0.05, a_max / 3.0]);
    let size = dice.between(0.05, 1.5);
    let loads = [
        "point".into(),
        "point".into(),
        "uniform".into(),
        format!("disc:{size}"),
        format!("gaussian:{size}"),
        "profile.txt".into(),
    ];
    let fields = [
        "random",
        "random",
        "random",
        "random --correlation exponential",
        "homogeneous",
        "rays:3",
        "rings:1.5",
        "inclusions:2,0.3",
        "random-inclusions:2,0.3",
    ];
    format!(
        "--mode {} --mixity {} --nu {} --load {} --field {} --sigma {} --sign {} \
         --seed {} --a-ini {a_ini} --a-max {a_max} --da {} --points {} {}",
        dice.pick(&["tensile", "shear", "mixed"]),
        dice.between(0.0, 3.0),
        dice.between(-0.5, 0.49),
        dice.pick(&loads),
        dice.pick(&fields),
        dice.between(0.0, 0.62).min(0.57),
        dice.pick(&[1, -1]),
        dice.below(1000),
        dice.pick(&[0.03, 0.1, 0.5, 3.0]),
        dice.pick(&[8, 9, 30, 64, 97, 128, 255, 360]),
        dice.pick(&["", "", "--stability", "--events"]),
    )
}

/// The bound on |Gc − G| that the manual promises.
fn tolerance(sigma: f64) -> f64 {
    (1e-3 * sigma).clamp(1e-9, 1e-6)
}

/// A case of the sweep that has no equilibrium: its kind, its seed, and the words of its message.
const MUST_FAIL: &[(&str, u64, &str)] = &[
    // In shear at ν = 0.49, a tiny crack jumps to the edge of the loaded disc. First-order theory has no stable
    // round front there, even in the uniform material.
    ("penny", 39, "the crack in a uniform material, against which it is measured, found no equilibrium"),
    // This crack also starts inside a loaded disc, and the run stops at the step where it would jump.
    ("penny", 154, "the front did not settle"),
];

/// Runs a case, and checks what holds in every geometry.
fn run_and_check(kind: &str, seed: u64, flags: &str) {
    let scratch = Scratch::new();
    scratch.write("profile.txt", "0 1\n0.3 0.8\n0.9 0\n");
    let ran = run_with_deadline(&scratch, &format!("run --no-plot {flags}"));
    let context = format!("{kind} {seed}: {flags}\n{}", ran.text);
    assert!(matches!(ran.status, Some(0 | 1)) && scratch.size("result.npz") > 0, "{context}");
    let result = scratch.arrays("result.npz");
    assert_eq!(result.completed(), ran.status == Some(0), "{context}");
    for key in [
        "front_position",
        "potential_energy",
        "dissipated_energy",
        "area",
        "seismic_moment",
        "radiated_energy",
    ] {
        assert!(
            !result.has(key) || result.get(key).iter().all(|value| value.is_finite()),
            "{key} of {context}"
        );
    }
    let sigma = if flags.contains("homogeneous") { 0.0 } else { result.get("disorder_intensity")[0] };
    assert!(result.get("maximum_error").iter().all(|&error| error <= tolerance(sigma)), "{context}");
    if !flags.contains("contact") && !flags.contains("--healing") {
        let (fronts, points) = (result.fronts(), result.get("final_front").len());
        assert!(
            fronts.iter().zip(fronts.iter().skip(points)).all(|(before, after)| after >= before),
            "{context}"
        );
    }

    if let Some((_, _, words)) = MUST_FAIL.iter().find(|failure| (failure.0, failure.1) == (kind, seed)) {
        assert!(ran.text.contains(words), "{context}");
        return;
    }
    // A point force always meets a radius that holds its crack, and a uniform stress never does.
    let may_run_away = flags.contains("--load") && !flags.contains("--load point");
    let has_run_away = result.typed::<String>("stop_reason")[0].starts_with("the crack runs away");
    assert!(
        if has_run_away { may_run_away } else { result.completed() && !flags.contains("--load uniform") },
        "{context}"
    );
    assert!(!result.get("area").is_empty(), "{context}");
    assert!(
        !result.has("delta_area") || result.get("delta_area").iter().all(|value| value.is_finite()),
        "{context}"
    );
}

/// Tries every case before it fails, so that one run shows all the faults.
fn sweep(kind: &str, count: u64, flags: fn(&mut Dice) -> String) {
    let fails = |&seed: &u64| {
        let flags = flags(&mut Dice(ChaCha8Rng::seed_from_u64(seed)));
        std::panic::catch_unwind(|| run_and_check(kind, seed, &flags)).is_err()
    };
    assert_eq!((0..count).filter(fails).collect::<Vec<_>>(), [0; 0], "these seeds of `{kind}` fail");
}

const STUDIES: [&str; 4] = ["", "", "--stability", "--events"];

/// A built-in field of any kind but rays, with its contrast.
fn random_field(dice: &mut Dice) -> String {
    let fields = [
        "random",
        "random",
        "random --correlation exponential",
        "homogeneous",
        "inclusions:2,0.3",
        "random-inclusions:2,0.3",
    ];
    format!(
        "--field {} --sigma {} --sign {} --seed {}",
        dice.pick(&fields),
        dice.between(0.0, 0.55),
        dice.pick(&[1, -1]),
        dice.below(1000)
    )
}

#[test]
fn a_random_penny_crack_completes_within_tolerance() {
    sweep("penny", size(), random_penny);
}

#[test]
fn a_random_exact_penny_crack_completes_within_tolerance() {
    sweep("exact", size() / 4, |dice| {
        format!(
            "--elasticity exact --refinement {} --mode {} --nu {} --load {} {} --a-ini {} --a-max {} --da {} --points {} {}",
            dice.pick(&[0, 0, 1]),
            dice.pick(&["tensile", "shear", "mixed"]),
            dice.between(-0.2, 0.3),
            dice.pick(&["point", "point", "uniform", "disc:0.4", "gaussian:0.3"]),
            random_field(dice),
            dice.between(0.5, 1.0),
            dice.between(2.0, 4.0),
            dice.pick(&[0.25, 0.5, 3.0]),
            dice.pick(&[64, 97, 128]),
            dice.pick(&STUDIES),
        )
    });
}

#[test]
fn a_random_straight_front_completes_within_tolerance() {
    sweep("straight", size() / 2, |dice| {
        format!(
            "--geometry straight {} --width {} --structural-length {} --travel {} --da {} --stiffness {} {} --points {} {}",
            random_field(dice),
            dice.pick(&[13, 32, 64]),
            10_f64.powf(dice.between(-0.5, 1.7)),
            dice.between(2.0, 12.0),
            dice.pick(&[0.1, 0.5, 5.0]),
            dice.pick(&["constant", "current"]),
            dice.pick(&["", "--healing", "--mode shear --nu 0.3", "--mode mixed --nu -0.3 --shear-angle 60"]),
            dice.pick(&[8, 30, 97, 256, 1024]),
            dice.pick(&STUDIES),
        )
    });
}

#[test]
fn a_random_contact_completes_within_tolerance() {
    sweep("contact", size() / 2, |dice| {
        format!(
            "--geometry contact {} --sphere-radius {} --penetration-step {} --stiffness {} --points {} {}",
            random_field(dice),
            10_f64.powf(dice.between(0.0, 1.6)),
            dice.pick(&[0.1, 0.25, 2.0]),
            dice.pick(&["constant", "current"]),
            dice.pick(&[8, 30, 97, 256, 1024]),
            dice.pick(&STUDIES),
        )
    });
}

#[test]
fn a_straight_front_or_a_contact_on_a_random_map_completes_within_tolerance() {
    for seed in 0..size() / 2 {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
        let scratch = Scratch::new();
        let waves: Vec<[f64; 3]> =
            (0..8).map(|_| [0; 3].map(|_| dice.between(-1.0, 1.0).powi(3) * 2.0)).collect();
        let height = dice.between(0.0, 0.25);
        let value = |i: i32, j: i32| {
            let wave = |[q_z, q_x, phase]: &[f64; 3]| {
                (q_z * f64::from(i) / 2.0 + q_x * f64::from(j) / 2.0 + 9.0 * phase).cos()
            };
            (height * waves.iter().map(wave).sum::<f64>()).exp().to_string()
        };
        let row = |i| (0..100).map(|j| value(i, j)).collect::<Vec<_>>().join(",") + "\n";
        scratch.write("map.csv", (0..100).map(row).collect::<String>());
        let geometry = match seed % 2 {
            0 => format!(
                "straight --field map.csv --mirror --start -15 --travel 15 --structural-length {} --da {} {}",
                dice.between(0.2, 4.0),
                dice.pick(&[0.1, 0.5, 5.0]),
                dice.pick(&["", "--healing", "--mode shear --nu 0.3"])
            ),
            _ => format!(
                "contact --heights map.csv --sphere-radius {} --penetration-step 0.25",
                dice.between(2.0, 12.0)
            ),
        };
        let flags = format!(
            "--geometry {geometry} --pixel-size 0.5 --stiffness {} --points {} {}",
            dice.pick(&["current", "current", "constant"]),
            dice.pick(&[30, 97, 256]),
            dice.pick(&["", "--stability", "--events"]),
        );
        let ran = run_with_deadline(&scratch, &format!("run --no-plot {flags}"));
        assert_eq!(ran.status, Some(0), "seed {seed}: {flags}\n{}", ran.text);
        let result = scratch.arrays("result.npz");
        let errors = result.get("maximum_error");
        let most = 1e-6 * result.get("fracture_energy")[0];
        assert!(!errors.is_empty() && errors.iter().all(|&error| error <= most), "seed {seed}: {flags}");
    }
}

/// G at each of an odd number of points, under a pair of normal forces: the gradient of the manual's energy
/// 2π g0 (a0² + Σ (k + 2) |A_k|²), by plain sums.
fn release_rates(front: &[f64], force: f64, nu: f64) -> Vec<f64> {
    let points = front.len() as f64;
    let radius = front.iter().sum::<f64>() / points;
    let circular = (1.0 - nu * nu) * force * force / (PI * radius).powi(3);
    let mut pulls = vec![radius; front.len()];
    for mode in 1..=front.len() / 2 {
        let phase = |i: usize| TAU * (mode * i) as f64 / points;
        let project = |wave: fn(f64) -> f64| {
            front.iter().enumerate().map(|(i, a)| (a - radius) * wave(phase(i))).sum::<f64>() / points
        };
        let cosine = project(f64::cos);
        let sine = project(f64::sin);
        for (i, pull) in pulls.iter_mut().enumerate() {
            let wave = 2.0 * (cosine * phase(i).cos() + sine * phase(i).sin());
            *pull += (mode + 2) as f64 * (3.0 * (cosine * cosine + sine * sine) / radius - wave);
        }
    }
    pulls.iter().zip(front).map(|(pull, a)| circular * pull / a).collect()
}

#[test]
fn random_fronts_meet_griffiths_criterion_by_an_independent_sum() {
    for seed in 0..size() / 4 {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
        let sigma = 10_f64.powf(dice.between(-6.0, -0.3));
        let nu = dice.between(-0.5, 0.49);
        let rays = dice.pick(&[1, 2, 3, 7]);
        let points = dice.pick(&[31, 45, 97]);
        let flags =
            format!("--field rays:{rays} --sigma {sigma} --nu {nu} --points {points} --a-max 3 --da 0.5");
        let result = Scratch::new().solve(&flags);
        // At the first load, the tough rays are still pinned on the initial crack.
        let a_ini = result.get("initial_radius")[0];
        for (front, force) in result.fronts().chunks(points).zip(result.get("force")) {
            for (i, rate) in release_rates(front, force, nu).into_iter().enumerate() {
                let toughness = 1.0 + sigma * (TAU * (rays * i) as f64 / points as f64).cos();
                let excess = if front[i] > a_ini { (rate - toughness).abs() } else { rate - toughness };
                assert!(excess <= tolerance(sigma), "{flags}: {excess} at point {i} under {force}");
            }
        }
    }
}

fn mutate(bytes: &mut Vec<u8>, dice: &mut Dice) {
    for _ in 0..=dice.below(3) {
        // Headers and directories sit at the ends.
        let near = dice.below(bytes.len().min(160));
        let anywhere = dice.below(bytes.len());
        let at = dice.pick(&[near, bytes.len() - 1 - near, anywhere]);
        match dice.below(6) {
            0 => bytes.truncate(at + 1),
            1 => bytes[at] ^= 1 << dice.below(8),
            2 => bytes[at] = dice.pick(b"\0\xff\x7f09-.e,;\"\n"),
            3 => drop(bytes.splice(
                at..at,
                dice.pick(&["99999999999", "e308", "-", "nan", ",", "\n", "[[", "\u{e9}"]).bytes(),
            )),
            4 if bytes.len() > 1 => drop(bytes.remove(at)),
            _ => bytes[at] = dice.below(256) as u8,
        }
    }
}

#[test]
fn a_mutated_file_never_panics() {
    let scratch = Scratch::new();
    scratch.solve("--a-ini 1 --a-max 1.5 --points 16 --events");
    scratch.run("field --size 4 --density 4 --points 16 --no-plot --out tiny_f.npz").exits(0);
    let (run, map) =
        ("run --no-plot --a-max 1 --da 0.5", "--field file --points 16 --pixel-size 0.5 --value-range 1,3");
    let array = files::npy("<f4", false, files::toughness);
    let plain = |flags: &str, bytes: Vec<u8>| (format!("{run} {flags}"), bytes, None);
    let formats: Vec<(String, Vec<u8>, Option<Arrays>)> = vec![
        plain(map, array.clone()),
        plain(map, files::npz(true, &[("Gc", &array)])),
        plain(map, files::matrix_text().into()),
        plain(map, files::png(&files::pixels(0, 255), image::ExtendedColorType::L8)),
        plain(map, files::tiff::<tiff::encoder::colortype::Gray8>(&files::pixels(0, 255), tiff::encoder::Compression::Lzw)),
        plain("--field file --points 16", files::columns_text(false).into()),
        plain("--radii file --points 16", "radius\n0.5\n1\n1.25\n".into()),
        plain("--load file --a-ini 0.6", "r;s\n0;2\n0,25;1,5\n0,5;0\n".into()),
        plain("--petsc-options file", "# mine\n-tao_max_it 50\n-tao_bnk_ksp_type gltr\n".into()),
        plain("file", r#"{"mode": "shear", "nu": 0.2, "sigma": 0.5, "a_ini": 0.1, "field": "rings:2", "trust": 0.1, "points": 16}"#.into()),
        ("campaign file --dry-run".into(), r#"{"case": {"radii": [1], "points": 16}, "modes": [{"nu": 0.1}], "sigmas": [0.1], "fields": 2}"#.into(), None),
        (format!("{run} --field file"), Vec::new(), Some(scratch.arrays("tiny_f.npz"))),
        (format!("{run} --field file"), Vec::new(), Some(scratch.arrays("tiny_F_N16pts.npz"))),
        ("analyze file --figure svg".into(), Vec::new(), Some(scratch.arrays("solved.npz"))),
        ("plot file --out file.svg".into(), std::fs::read(data("format1/result.npz")).unwrap(), None),
    ];
    for (index, (line, clean, archive)) in (0..).zip(formats) {
        for seed in 0..size() / 2 {
            let (mut dice, mut bytes) = (Dice(ChaCha8Rng::seed_from_u64(1000 * index + seed)), clean.clone());
            if let Some(archive) = &archive {
                // One member is mutated and the archive made anew, so that its checksums do not catch it.
                let mut members: Vec<(&str, &[u8])> = archive.members();
                let chosen = dice.below(members.len());
                let mut member = members[chosen].1.to_vec();
                mutate(&mut member, &mut dice);
                members[chosen].1 = &member;
                bytes = files::npz(false, &members);
            } else {
                mutate(&mut bytes, &mut dice);
            }
            let scratch = Scratch::new();
            scratch.write("file", &bytes);
            let ran = run_with_deadline(&scratch, &line);
            assert!(matches!(ran.status, Some(0..=2)), "{line}, seed {seed}: {:?}\n{}", ran.status, ran.text);
        }
    }
}

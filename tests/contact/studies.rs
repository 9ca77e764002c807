//! What is made of a contact's result: its analysis, and a movie, which every geometry has.

use std::f64::consts::PI;

use crate::common::Scratch;

const FITS: &str = "solved.analysis/adhesion_fits.csv";

#[test]
fn on_a_uniform_surface_the_apparent_work_of_adhesion_is_the_true_one_on_every_branch() {
    let scratch = Scratch::new();
    scratch.write("loop.txt", "0\n1e-6\n2e-6\n1.5e-6\n1e-6\n3e-6\n0\n");
    scratch.solve(
        "--geometry contact --field homogeneous --sphere-radius 2e-3 --young 1.5e6 --nu 0.5 --gc0 0.04 --length 1e-5 \
         --penetrations loop.txt --keep-every 0",
    );
    scratch.run("analyze solved.npz --figure svg").exits(0).says("on retraction: 0.04 ±");
    assert_eq!(scratch.column(FITS, "last_step"), [2.0, 4.0, 5.0, 6.0]);
    for table in [FITS, "solved.analysis/adhesion.csv"] {
        assert!(scratch.column(table, "work_of_adhesion").iter().all(|w| (w / 0.04 - 1.0).abs() < 1e-7));
    }
}

/// A circle on fine rings waits at the least w on its way in, and at the greatest on its way out.
#[test]
fn on_fine_rings_it_is_the_least_on_approach_and_the_greatest_on_retraction() {
    let scratch = Scratch::new();
    scratch.solve("--geometry contact --field rings:0.2 --sigma 0.5 --points 8 --max-penetration 20 --penetration-step 0.25");
    scratch.run("analyze solved.npz --figure svg").exits(0);
    let fitted = scratch.column(FITS, "work_of_adhesion");
    assert!((fitted[0] - 0.5).abs() < 0.01 && (fitted[1] - 1.5).abs() < 0.01, "{fitted:?}");
    assert!(scratch.column(FITS, "stderr").iter().all(|error| (1e-6..0.01).contains(error)));
}

#[test]
fn the_example_of_a_lens_runs_and_its_energies_balance() {
    let scratch = Scratch::new();
    let result = scratch.solve(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pdms-lens.json"));
    // Between JKR's pull-off forces for the mean w and for that of the dots.
    let apparent = result.get("pull_off_force")[0] / (-1.5 * PI * 2e-3);
    assert!((0.04..0.096).contains(&apparent), "{apparent}");

    scratch.run("analyze solved.npz --figure svg").exits(0).says("avalanches on retraction");
    let fitted = scratch.column(FITS, "work_of_adhesion");
    assert!((0.026..0.04).contains(&fitted[0]) && (0.04..0.096).contains(&fitted[1]), "{fitted:?}");
    let last = |column| *scratch.column("solved.analysis/balance.csv", column).last().unwrap();
    assert!((last("lost_energy") / last("radiated_energy") - 1.0).abs() < 0.02);
    let counted: f64 = scratch.column("solved.analysis/avalanches.csv", "count").iter().sum();
    assert_eq!(counted as usize, result.get("event_area").len());
}

/// For each frame of a GIF, the mean place of the pixels of the movie's red that it draws, in each half of the picture.
fn red_in_frames(file: &[u8]) -> Vec<[[f64; 2]; 2]> {
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(file).unwrap();
    let width = usize::from(decoder.width());
    let mut frames = Vec::new();
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        let red = frame.buffer.chunks(4).enumerate().filter(|(_, pixel)| *pixel == [0xc4, 0x2b, 0x2b, 0xff]);
        let red: Vec<_> = red.map(|(at, _)| [at % width, at / width + usize::from(frame.top)]).collect();
        frames.push([0, 1].map(|half| {
            let inside = || red.iter().filter(|[x, _]| 2 * x / width == half);
            [0, 1].map(|axis| inside().map(|place| place[axis] as f64).sum::<f64>() / inside().count() as f64)
        }));
    }
    frames
}

#[test]
fn every_geometry_has_a_movie_whose_marker_follows_its_curve() {
    let scratch = Scratch::new();
    for (flags, turns_back) in [
        ("--a-max 4", false),
        ("--geometry straight --width 16 --travel 6", false),
        ("--geometry contact --sphere-radius 5", true),
    ] {
        scratch.solve(flags);
        scratch.run("plot solved.npz --out movie.gif --fronts 12").exits(0);
        let frames = red_in_frames(&scratch.read("movie.gif"));
        assert!((11..=12).contains(&frames.len()), "{flags}: {}", frames.len());
        // The first frame holds the whole figure, whose curve may be red too.
        assert!(
            frames[1..].iter().all(|[front, marker]| front[0].is_finite() && marker[0].is_finite()),
            "{flags}"
        );
        let only_goes_right = frames[1..].is_sorted_by(|a, b| a[1][0] < b[1][0]);
        assert_eq!(only_goes_right, !turns_back, "{flags}: {frames:?}");
    }
    scratch.run("plot solved.npz --out long.gif --fronts 5000").exits(2).says("from 2 to 1000 frames");
    scratch.run("plot solved.npz --out movie.mp4").exits(2).says(".gif for a movie");
    scratch.solve("--a-max 2 --keep-every 0");
    scratch.run("plot solved.npz --out empty.gif").exits(2).says("--keep-every 1");
    assert!(!scratch.path("empty.gif").exists());
}

//! The inner kernels against one pair of transforms: `cargo bench --features unstable-kernels`.

use divan::Bencher;
use realfft::RealFftPlanner;
use varifront::kernels::Kernels;

const POINTS: [usize; 4] = [512, 2048, 8192, 32768];

fn main() {
    divan::main();
}

/// The unit: `realfft`'s transform and its inverse, in double precision.
#[divan::bench(args = POINTS, sample_count = 2000)]
fn fft_pair(bencher: Bencher, points: usize) {
    let mut planner = RealFftPlanner::<f64>::new();
    let (forward, inverse) = (planner.plan_fft_forward(points), planner.plan_fft_inverse(points));
    let (mut signal, mut spectrum, mut scratch) =
        (forward.make_input_vec(), forward.make_output_vec(), forward.make_scratch_vec());
    bencher.bench_local(|| {
        forward.process_with_scratch(&mut signal, &mut spectrum, &mut scratch).unwrap();
        inverse.process_with_scratch(&mut spectrum, &mut signal, &mut scratch).unwrap();
    });
}

macro_rules! kernels {
    ($($name:ident: $method:ident at $nu:literal),+) => {$(
        #[divan::bench(args = POINTS, sample_count = 2000)]
        fn $name(bencher: Bencher, points: usize) {
            let mut kernels = Kernels::new(points, $nu);
            bencher.bench_local(|| kernels.$method());
        }
    )+};
}
kernels! {
    gradient: evaluate at 0.0,
    gradient_shear: evaluate at 0.2,
    product: multiply at 0.0,
    product_shear: multiply at 0.2,
    preconditioner: precondition at 0.0,
    preconditioner_shear: precondition at 0.2
}

//! Where on the front avalanches are running, and how wide a window each needs.

use fearless_simd::prelude::*;

use super::front::Front;
use super::goal::Direction;
use super::thresholds::window::{
    FEWEST_GROUPS, LEADING, MARGIN, MOST_COVERED, PUSHED, ROOM, RUNNING, TAKES_PART, WIDEST,
};
use crate::lanes::{WIDTH, extremes, vectorised};

/// The place of a window, in groups of eight points. It may wrap around the front's end.
pub struct Site {
    pub first_group: usize,
    pub groups: usize,
}

/// The sites of the avalanches in the step from `before` to `after`. There are none if so much of the front takes part
/// that it may as well move as a whole. The preconditioner's `shift` turns forces into lengths.
pub fn find_sites(before: &Front, after: &Front, shift: f64, direction: Direction) -> Vec<Site> {
    let [advance, push] = advance_and_push(before, after, direction);
    let all = advance.len();
    let running = RUNNING * after.length;
    let pushed = (PUSHED * after.length * shift).min(LEADING * extremes(&push)[1]);
    let mut peaks: Vec<usize> =
        (0..all).filter(|&group| (advance[group] > running) & (push[group] > pushed)).collect();
    if peaks.len() * ROOM > all {
        return Vec::new();
    }
    peaks.sort_by(|&i, &j| advance[j].total_cmp(&advance[i]));

    let mut sites = Vec::new();
    let mut is_covered = vec![false; all];
    let mut total = 0;
    for peak in peaks {
        if is_covered[peak] {
            continue;
        }
        let Site { first_group, groups } = site_around(peak, &advance);
        total += groups;
        if groups > all / WIDEST || total > all / MOST_COVERED {
            return Vec::new();
        }
        let margin = groups / MARGIN;
        (first_group + margin..first_group + groups - margin)
            .for_each(|group| is_covered[group % all] = true);
        // A last group that is not full leaves a gap in the row of points.
        if after.position.len().is_multiple_of(WIDTH) || first_group + groups < all {
            sites.push(Site { first_group, groups });
        }
    }
    sites
}

/// For each group, the farthest that a point went, and the largest force that pushes one on.
fn advance_and_push(before: &Front, after: &Front, direction: Direction) -> [Vec<f64>; 2] {
    let mut advance = vec![0.0; before.position.groups().len()];
    let mut push = advance.clone();
    let points = after.position.groups().iter().zip(before.position.groups()).zip(after.gradient.groups());
    vectorised!(simd => {
        for ((advance, push), ((to, from), gradient)) in advance.iter_mut().zip(&mut push).zip(points) {
            *advance = ((to.load(simd) - from.load(simd)) * direction.sign()).reduce_max();
            *push = (gradient.load(simd) * -direction.sign()).reduce_max();
        }
    });
    [advance, push]
}

/// Its width is a power of two, for the transforms.
fn site_around(peak: usize, advance: &[f64]) -> Site {
    let all = advance.len();
    let takes_part = |group: usize| advance[group % all] > TAKES_PART * advance[peak];
    let left = (1..all).take_while(|step| takes_part(peak + all - step)).count();
    let right = (1..all).take_while(|step| takes_part(peak + step)).count();
    let width = left + 1 + right;
    let groups = (ROOM * width).next_power_of_two().max(FEWEST_GROUPS);
    let middle = peak + all - left + width / 2;
    Site { first_group: (middle + all - groups / 2 % all) % all, groups }
}

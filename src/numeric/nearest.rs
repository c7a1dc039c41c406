//! The point of a polyhedron nearest to the origin, by the dual method of Goldfarb and Idnani. For a few unknowns.

/// `normal · z ≤ bound`.
#[derive(Debug, Clone)]
pub struct HalfSpace {
    pub normal: Vec<f64>,
    pub bound: f64,
}

/// The half-spaces that hold the point back, each by its index and with its multiplier.
pub type Active = Vec<(usize, f64)>;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `None` if the half-spaces have no point in common.
pub fn nearest(spaces: &[HalfSpace]) -> Option<(Vec<f64>, Active)> {
    let mut point = vec![0.0; spaces.first()?.normal.len()];
    let lengths: Vec<f64> = spaces.iter().map(|space| dot(&space.normal, &space.normal).sqrt()).collect();
    let mut active = Active::new();
    for _ in 0..40 * point.len() {
        let outside = |index: usize| (dot(&spaces[index].normal, &point) - spaces[index].bound) / lengths[index];
        let (worst, distance) = (0..spaces.len()).map(|i| (i, outside(i))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        if distance <= 1e-12 * (1.0 + dot(&point, &point).sqrt()) {
            return Some((point, active));
        }
        enter(spaces, worst, &mut point, &mut active)?;
    }
    None
}

/// Moves the point onto the plane of `new`, and lets go of every plane whose multiplier reaches zero on the way.
fn enter(spaces: &[HalfSpace], new: usize, point: &mut [f64], active: &mut Active) -> Option<()> {
    let HalfSpace { normal, bound } = &spaces[new];
    let mut multiplier = 0.0;
    loop {
        let (shares, rest) = split(active.iter().map(|&(index, _)| &spaces[index].normal[..]), normal);
        let room = dot(&rest, &rest);
        let full = if room > 1e-22 * dot(normal, normal) { (dot(normal, point) - bound) / room } else { f64::INFINITY };
        let blocking = (0..active.len()).filter(|&k| shares[k] > 0.0).map(|k| (k, active[k].1 / shares[k]));
        let blocking = blocking.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, step)| *step < full);
        let step = Some(blocking.map_or(full, |(_, step)| step)).filter(|step| step.is_finite())?;
        point.iter_mut().zip(&rest).for_each(|(value, rest)| *value -= step * rest);
        active.iter_mut().zip(&shares).for_each(|((_, multiplier), share)| *multiplier -= step * share);
        multiplier += step;
        let Some((dropped, _)) = blocking else {
            active.push((new, multiplier));
            return Some(());
        };
        active.remove(dropped);
    }
}

/// `vector` as a combination of the independent `basis`, and the rest at right angles to it.
fn split<'a>(basis: impl Iterator<Item = &'a [f64]>, vector: &'a [f64]) -> (Vec<f64>, Vec<f64>) {
    // Gram and Schmidt: each vector's shares of the orthogonal ones before it, and what is left of it.
    let mut done: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
    for next in basis.chain([vector]) {
        let mut rest = next.to_vec();
        let mut take = |(_, earlier, square): &(Vec<f64>, Vec<f64>, f64)| {
            let share = dot(&rest, earlier) / square;
            rest.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= share * earlier);
            share
        };
        let shares = done.iter().map(&mut take).collect();
        let square = dot(&rest, &rest);
        done.push((shares, rest, square));
    }
    let (mut shares, rest, _) = done.pop().unwrap_or_default();
    for (k, (earlier, ..)) in done.iter().enumerate().rev() {
        let own = shares[k];
        shares.iter_mut().zip(earlier).for_each(|(share, earlier)| *share -= own * earlier);
    }
    (shares, rest)
}

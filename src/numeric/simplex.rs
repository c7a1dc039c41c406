//! Minimisation in a few variables without derivatives (Nelder and Mead).

/// The best point found in `rounds` steps from `start`. `f` is infinite where a point is not allowed.
pub fn minimum<const N: usize>(
    mut f: impl FnMut([f64; N]) -> f64,
    start: [f64; N],
    steps: [f64; N],
    rounds: usize,
) -> [f64; N] {
    let mut probe = |point: [f64; N]| (point, f(point));
    let towards =
        |from: [f64; N], to: [f64; N], share: f64| std::array::from_fn(|i| from[i] + share * (to[i] - from[i]));
    let corner = |k: usize| std::array::from_fn(|i| start[i] + if i + 1 == k { steps[i] } else { 0.0 });
    let mut simplex: Vec<_> = (0..=N).map(|k| probe(corner(k))).collect();
    simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
    for _ in 0..rounds {
        let (best, worst) = (simplex[0], simplex[N]);
        let centre = std::array::from_fn(|i| simplex[..N].iter().map(|(point, _)| point[i]).sum::<f64>() / N as f64);
        let reflected = probe(towards(centre, worst.0, -1.0));
        if reflected.1 < best.1 {
            let expanded = probe(towards(centre, worst.0, -2.0));
            simplex[N] = if expanded.1 < reflected.1 { expanded } else { reflected };
        } else if reflected.1 < simplex[N - 1].1 {
            simplex[N] = reflected;
        } else {
            let contracted = probe(towards(centre, worst.0, if reflected.1 < worst.1 { -0.5 } else { 0.5 }));
            if contracted.1 < worst.1.min(reflected.1) {
                simplex[N] = contracted;
            } else {
                simplex[1..].iter_mut().for_each(|corner| *corner = probe(towards(best.0, corner.0, 0.5)));
            }
        }
        simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
    }
    simplex[0].0
}

#[cfg(test)]
mod tests {
    #[test]
    fn follows_rosenbrocks_valley() {
        let valley = |[x, y]: [f64; 2]| (1.0 - x).powi(2) + 100.0 * (y - x * x).powi(2);
        let found = super::minimum(valley, [-1.2, 1.0], [0.5, 0.5], 200);
        approx::assert_abs_diff_eq!(found[..], [1.0, 1.0][..], epsilon = 1e-6);
    }
}

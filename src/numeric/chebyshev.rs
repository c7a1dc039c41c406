//! Chebyshev's polynomials, in which a fit of high degree keeps its digits.

/// The polynomials at `u`, from degree 0 up, each with its slope.
pub fn chebyshev(u: f64) -> impl Iterator<Item = (f64, f64)> {
    let next = move |&(now, before): &((f64, f64), (f64, f64))| {
        Some(((2.0 * u * now.0 - before.0, 2.0 * (now.0 + u * now.1) - before.1), now))
    };
    std::iter::successors(Some(((1.0, 0.0), (u, 1.0))), next).map(|(now, _)| now)
}

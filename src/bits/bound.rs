//! The information-theoretic minimum that sizes are measured against.

/// B(n, m) = lg (m choose n): the fewest bits that can tell every set of `n` values below `m` apart.
///
/// It uses `libm`, whose results are the same on every machine, because builders choose by it.
pub(crate) fn bound_bits(n: u64, m: u128) -> f64 {
    let fewer = u128::from(n).min(m.saturating_sub(n.into()));
    if fewer == 0 {
        return 0.0;
    }
    let (k, rest, m) = (fewer as f64, (m - fewer) as f64, m as f64);
    // ln(m! / rest!) by Stirling's series, in a form that does not cancel when m is huge.
    let falling = k * (libm::log(m) - 1.0) - (rest + 0.5) * libm::log1p(-k / m)
        + (1.0 / m - 1.0 / rest) / 12.0;
    (falling - libm::lgamma(k + 1.0)) / std::f64::consts::LN_2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_the_logarithm_of_the_binomial() {
        for (n, m) in [(0, 9), (9, 9), (1, 2), (3, 10), (990, 1000), (5, 1 << 64), (999, 1 << 100)]
        {
            let exact: f64 = (0..n).map(|i| ((m - i) as f64 / (i + 1) as f64).log2()).sum();
            assert!((bound_bits(n as u64, m) - exact).abs() < 0.01, "B({n}, {m})");
        }
    }
}

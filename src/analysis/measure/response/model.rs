//! A transfer function as a product: a gain, a power of s, a delay, and factors of the first and second order.

use super::Complex64;

/// `1 + s/ω`, or with a damping `1 + 2ζs/ω + s²/ω²`, above or below the line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Factor {
    pub is_pole: bool,
    /// In rad/s. Negative for a real zero in the right half plane.
    pub omega: f64,
    pub damping: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub gain: f64,
    /// The power of s at low frequencies: −1 from a torque to the speed of a free inertia.
    pub slope: i32,
    pub delay: f64,
    pub factors: Vec<Factor>,
}

impl Factor {
    pub fn exponent(&self) -> f64 {
        if self.is_pole { -1.0 } else { 1.0 }
    }

    pub fn order(&self) -> usize {
        1 + usize::from(self.damping.is_some())
    }

    #[inline]
    fn polynomial(&self, omega: f64) -> Complex64 {
        let ratio = omega / self.omega;
        match self.damping {
            Some(damping) => Complex64::new(1.0 - ratio * ratio, 2.0 * damping * ratio),
            None => Complex64::new(1.0, ratio),
        }
    }

    #[inline]
    pub fn at(&self, omega: f64) -> Complex64 {
        if self.is_pole { self.polynomial(omega).inv() } else { self.polynomial(omega) }
    }
}

/// The parameters are the logarithm of the gain's size, the delay, and for each factor the logarithm of its frequency
/// and its damping if it has one.
impl Model {
    pub const DELAY: usize = 1;

    pub fn parameter_count(&self) -> usize {
        self.place_of(self.factors.len())
    }

    /// The index of the first parameter of a factor.
    pub fn place_of(&self, factor: usize) -> usize {
        2 + self.factors[..factor].iter().map(Factor::order).sum::<usize>()
    }

    #[inline]
    pub fn without_delay(&self, omega: f64) -> Complex64 {
        let base = self.gain * Complex64::new(0.0, omega).powi(self.slope);
        self.factors.iter().fold(base, |product, factor| product * factor.at(omega))
    }

    pub fn at(&self, omega: f64) -> Complex64 {
        self.without_delay(omega) * Complex64::cis(-omega * self.delay)
    }

    /// The derivative of the response's logarithm by each parameter.
    pub fn sensitivities(&self, omega: f64, into: &mut Vec<Complex64>) {
        into.clear();
        into.extend([Complex64::ONE, Complex64::new(0.0, -omega)]);
        for factor in &self.factors {
            let (ratio, scale) = (omega / factor.omega, factor.exponent() * factor.polynomial(omega).inv());
            match factor.damping {
                Some(damping) => into.extend([
                    scale * Complex64::new(2.0 * ratio * ratio, -2.0 * damping * ratio),
                    scale * Complex64::new(0.0, 2.0 * ratio),
                ]),
                None => into.push(scale * Complex64::new(0.0, -ratio)),
            }
        }
    }

    /// With `step` added to the parameters. A pole stays stable.
    pub fn moved(&self, step: &[f64]) -> Self {
        let mut moved = Self { gain: self.gain * step[0].exp(), delay: self.delay + step[Self::DELAY], ..self.clone() };
        for (index, factor) in moved.factors.iter_mut().enumerate() {
            let place = self.place_of(index);
            factor.omega *= step[place].clamp(-1.0, 1.0).exp();
            if let Some(damping) = &mut factor.damping {
                let free = *damping + step[place + 1];
                *damping = if factor.is_pole { free.max(0.1 * *damping).max(1e-6) } else { free };
            }
        }
        moved
    }
}

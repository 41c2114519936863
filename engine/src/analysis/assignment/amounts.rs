//! Weights and capacities as whole numbers of one decimal unit, so that 0.1 and 0.2 exactly fill 0.3.

use crate::base::buffer::collect;
use crate::base::{Error, Result, Watch};

pub type Amount = u128;

/// The largest amount has at most this many digits, which leaves room to add up 2<sup>28</sup> of them.
const MAX_DIGITS: i32 = 30;

/// Ten to this power.
#[derive(Clone, Copy)]
pub struct Unit(i32);

impl Unit {
    pub fn report(self, amount: Amount) -> f64 {
        format!("{amount}e{}", self.0).parse().unwrap_or(f64::NAN)
    }

    /// What is too small for the unit counts as one, so that it is not lost.
    fn amount(self, (digits, exponent): (u64, i32)) -> Amount {
        let (digits, shift) = (Amount::from(digits), (exponent - self.0).clamp(-MAX_DIGITS, MAX_DIGITS));
        let power = 10u128.pow(shift.unsigned_abs());
        if shift >= 0 { digits * power } else { ((digits + power / 2) / power).max(digits.min(1)) }
    }
}

/// The amounts of the weights and of the capacities. None is negative, and a capacity may be infinite.
pub fn amounts(weights: &[f64], capacities: &[f64], watch: &Watch) -> Result<(Unit, [Vec<Amount>; 2])> {
    let total: f64 = weights.iter().sum();
    if !(2.0 * total).is_finite() {
        return Err(Error::TooHeavy);
    }
    // A capacity that cannot be reached has no say in the unit.
    let is_limit = |capacity: f64| capacity < 2.0 * total;
    let decimal = |value: f64| watch.spend(16).map(|()| decimal(value));
    let (mut finest, mut highest) = (0, i32::MIN / 2);
    for &value in weights.iter().chain(capacities.iter().filter(|&&capacity| is_limit(capacity))) {
        let (digits, exponent) = decimal(value)?;
        finest = finest.min(exponent);
        highest = digits.checked_ilog10().map_or(highest, |log| highest.max(exponent + log as i32 + 1));
    }
    let unit = Unit(finest.max(highest - MAX_DIGITS));
    let mut amounts = [collect(weights.iter().map(|_| 0), watch)?, collect(capacities.iter().map(|_| 0), watch)?];
    for (amount, &weight) in amounts[0].iter_mut().zip(weights) {
        *amount = unit.amount(decimal(weight)?);
    }
    let all: Amount = amounts[0].iter().sum();
    for (amount, &capacity) in amounts[1].iter_mut().zip(capacities) {
        *amount = if is_limit(capacity) { unit.amount(decimal(capacity)?).min(all) } else { all };
        // Beside a far larger weight, rounding to the unit would make room that is not there.
        if unit.0 > finest && is_limit(capacity) && unit.report(*amount) > capacity * (1.0 + 1e-9) {
            return Err(Error::TooHeavy);
        }
    }
    Ok((unit, amounts))
}

/// The digits and the exponent of the shortest decimal that is read as `value`.
fn decimal(value: f64) -> (u64, i32) {
    if value.fract() == 0.0 && value < (1u64 << 53) as f64 {
        return (value as u64, 0);
    }
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let digits = mantissa.bytes().filter(u8::is_ascii_digit);
    let places = digits.clone().count() as i32 - 1;
    (digits.fold(0, |all, digit| 10 * all + u64::from(digit - b'0')), exponent.parse::<i32>().unwrap_or(0) - places)
}

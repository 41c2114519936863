//! Quantities as mappers write them. Each function gives `None` for a value that it cannot read, or that is not above 0.

const FOOT: f32 = 0.3048;

/// A number, perhaps with a decimal comma, and then one of the units.
fn quantity(value: &str, units: &[(&str, f32)]) -> Option<f32> {
    let value = value.trim();
    let (number, unit) = value.split_at(value.find(|c| !matches!(c, '0'..='9' | '.' | ',')).unwrap_or(value.len()));
    let (_, factor) = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()))?;
    // A comma before three digits separates thousands, as in "10,000 lbs".
    let is_grouped = number.rsplit_once(',').is_some_and(|(_, last)| last.len() == 3);
    positive(number.replace(',', if is_grouped { "" } else { "." }).parse::<f32>().ok()? * factor)
}

fn positive(number: f32) -> Option<f32> {
    (number > 0.0 && number.is_finite()).then_some(number)
}

pub fn km_per_hour(value: &str) -> Option<f32> {
    quantity(value, &[("", 1.0), ("km/h", 1.0), ("kmh", 1.0), ("kph", 1.0), ("mph", 1.609_344), ("knots", 1.852)])
}

/// `3.5`, `3.5 m`, `12 ft` or `11'6"`.
pub fn metres(value: &str) -> Option<f32> {
    let Some((feet, inches)) = value.split_once('\'') else {
        return quantity(value, &[("", 1.0), ("m", 1.0), ("cm", 0.01), ("ft", FOOT)]);
    };
    let inches = quantity(inches, &[("", 1.0), ("\"", 1.0), ("''", 1.0)]).unwrap_or(0.0);
    Some((quantity(feet, &[("", 1.0)])? + inches / 12.0) * FOOT)
}

pub fn tonnes(value: &str) -> Option<f32> {
    quantity(value, &[("", 1.0), ("t", 1.0), ("kg", 0.001), ("st", 0.907_185), ("lbs", 0.000_453_592)])
}

/// A `duration`: minutes, `hh:mm`, `hh:mm:ss`, or ISO 8601 as in `PT1H30M`.
pub fn seconds(value: &str) -> Option<f32> {
    let value = value.trim();
    if let Some(period) = value.strip_prefix('P') {
        let (days, time) = period.split_once('T').unwrap_or((period, ""));
        return positive(iso_sum(days, &[('D', 86400.0)])? + iso_sum(time, &[('H', 3600.0), ('M', 60.0), ('S', 1.0)])?);
    }
    let parts: Option<Vec<f32>> = value.split(':').map(|part| part.parse::<u16>().ok().map(f32::from)).collect();
    match parts.as_deref() {
        Some(&[hours, minutes]) => positive(hours * 3600.0 + minutes * 60.0),
        Some(&[hours, minutes, seconds]) => positive(hours * 3600.0 + minutes * 60.0 + seconds),
        _ => quantity(value, &[("", 60.0), ("min", 60.0), ("minutes", 60.0), ("h", 3600.0)]),
    }
}

fn iso_sum(mut text: &str, units: &[(char, f32)]) -> Option<f32> {
    let mut sum = 0.0;
    for &(letter, factor) in units {
        if let Some((number, rest)) = text.split_once(letter) {
            sum += number.parse::<f32>().ok()? * factor;
            text = rest;
        }
    }
    text.is_empty().then_some(sum)
}

//! Markdown tables, printed row by row.

/// Three significant digits, or a whole number.
pub fn figure(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 3.0) };
    format!("{value:.*}", decimals as usize)
}

pub fn table(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

pub fn row(name: &str, figures: &[f64]) {
    println!("| {name} | {} |", figures.iter().copied().map(figure).collect::<Vec<_>>().join(" | "));
}

pub fn targets(title: &str) {
    table(title, &["measure", "brknn", "beside", "ratio", "limit", "aim", "verdict"]);
}

/// A row of [`targets`]. The ratio should be below its limit, or above it if the aim is higher still.
pub fn target(name: &str, (value, unit): (f64, &str), (peer, peer_name): (f64, &str), [limit, aim]: [f64; 2]) {
    let ratio = value / peer;
    let meets = |bound: f64| if aim > limit { ratio >= bound } else { ratio <= bound };
    let verdict = match (meets(limit), meets(aim)) {
        (_, true) => "aim met",
        (true, _) => "limit met",
        _ => "MISSED",
    };
    println!(
        "| {name} | {} {unit} | {peer_name}, {} {unit} | {} | {limit} | {aim} | {verdict} |",
        figure(value),
        figure(peer),
        figure(ratio)
    );
}

//! Growth curves, as a table and as a picture.

use std::error::Error;
use std::path::{Path, PathBuf};

use plotters::prelude::*;

use crate::report;

/// A name, and the milliseconds at each step.
pub type Curve = (String, Vec<f64>);

const COLOURS: [RGBColor; 5] = [
    RGBColor(230, 159, 0),
    RGBColor(0, 114, 178),
    RGBColor(160, 200, 230),
    RGBColor(0, 140, 100),
    RGBColor(160, 215, 190),
];

/// The picture goes to the folder that `PLOTS` names.
pub fn growth(name: &str, axis: &str, steps: &[usize], curves: &[Curve]) {
    let headings: Vec<String> = std::iter::once(axis.into()).chain(steps.iter().map(usize::to_string)).collect();
    report::table(&format!("Milliseconds by {axis}"), &headings.iter().map(String::as_str).collect::<Vec<_>>());
    curves.iter().for_each(|(name, times)| report::row(name, times));
    let folder = std::env::var_os("PLOTS").map_or_else(|| "target/plots".into(), PathBuf::from);
    std::fs::create_dir_all(&folder).unwrap();
    let file = folder.join(format!("growth-{name}.svg"));
    draw(&file, axis, steps, curves).unwrap();
    println!("\nPlotted in {}.", file.display());
}

fn draw(file: &Path, axis: &str, steps: &[usize], curves: &[Curve]) -> Result<(), Box<dyn Error>> {
    let times = || curves.iter().flat_map(|(_, times)| times.iter().copied());
    let (low, high) = (times().fold(f64::MAX, f64::min), times().fold(0.0, f64::max));
    let area = SVGBackend::new(file, (420, 340)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .margin_right(28)
        .x_label_area_size(40)
        .y_label_area_size(52)
        .build_cartesian_2d(
            (steps[0] as f64..steps[steps.len() - 1] as f64 * 1.01).log_scale(),
            (low / 1.5..high * 8.0).log_scale(),
        )?;
    let label = |value: &f64| value.to_string();
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(axis).y_desc("milliseconds").max_light_lines(0).label_style(("sans-serif", 14));
    mesh.x_label_formatter(&label).y_label_formatter(&label).draw()?;
    for ((name, times), colour) in curves.iter().zip(COLOURS) {
        let line =
            LineSeries::new(steps.iter().map(|&step| step as f64).zip(times.iter().copied()), colour.stroke_width(2));
        chart
            .draw_series(line)?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(("sans-serif", 14))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    Ok(area.present()?)
}

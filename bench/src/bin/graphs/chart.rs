//! Size against query time, as an SVG.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use tersedb_bench::geometric_mean;

use crate::{Measured, NAMES};

const OURS: RGBColor = RGBColor(200, 60, 20);
const PEER: RGBColor = RGBColor(50, 90, 150);

pub fn draw(graphs: &[Measured], path: &Path) -> Result<()> {
    let points: Vec<_> = (0..NAMES.len())
        .map(|structure| {
            let bits = geometric_mean(graphs.iter().map(|graph| graph.bits[structure]));
            let times = graphs.iter().flat_map(|graph| &graph.times).map(|times| times[structure]);
            (bits, geometric_mean(times))
        })
        .collect();
    let (widest, slowest) = points.iter().fold((0.0, 0.0), |(x, y), p| (p.0.max(x), p.1.max(y)));
    let fastest = points.iter().fold(slowest, |y, point| point.1.min(y));

    let canvas = SVGBackend::new(path, (720, 400)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let title =
        format!("Geometric means over {} graphs and 4 queries: lower left is better", graphs.len());
    let mut chart = (ChartBuilder::on(&canvas).caption(title, ("sans-serif", 18)))
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(0.0..widest * 1.15, (fastest / 2.0..slowest * 2.0).log_scale())?;
    let whole = |number: &f64| format!("{number:.0}");
    (chart.configure_mesh().x_desc("bits per edge").y_desc("nanoseconds a query"))
        .label_style(("sans-serif", 15))
        .x_label_formatter(&whole)
        .y_label_formatter(&whole)
        .light_line_style(TRANSPARENT)
        .draw()?;
    chart.draw_series(points.into_iter().zip(NAMES).map(|(point, name)| {
        let color = if name.starts_with("terse") { OURS } else { PEER };
        // On its right, this one's name would run into sux's.
        let place = if name.ends_with("compact") { (-130, -6) } else { (10, -6) };
        EmptyElement::at(point)
            + Circle::new((0, 0), 6, color.filled())
            + Text::new(name, place, ("sans-serif", 17).into_font().color(&color))
    }))?;
    Ok(canvas.present()?)
}

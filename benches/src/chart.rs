//! Draws the SVG chart of size against lookup time, with one panel for each key file.

use std::path::Path;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::figures::{Figures, Op, Who};

const OURS: RGBColor = RGBColor(200, 60, 30);
const PEER: RGBColor = RGBColor(70, 90, 120);
const GRID: RGBColor = RGBColor(228, 228, 228);
const LABEL_HEIGHT: i32 = 13;
const CHARACTER_WIDTH: i32 = 7;

pub fn draw(path: &Path, all: &[Figures]) -> Result<()> {
    let root = SVGBackend::new(path, (330 * all.len() as u32, 380)).into_drawing_area();
    root.fill(&WHITE)?;
    for (area, figures) in root.split_evenly((1, all.len())).iter().zip(all) {
        draw_panel(area, figures)?;
    }
    Ok(root.present()?)
}

fn draw_panel(area: &DrawingArea<SVGBackend, Shift>, figures: &Figures) -> Result<()> {
    let shown = Who::ALL.into_iter().filter(|&who| who.is_peer() || who == Who::Trieseg);
    let micros = |who, op| Some(figures.time(who, op)? / 1000.0);
    let mut points: Vec<_> = shown
        .filter_map(|who| {
            Some((who.name(), who.is_peer(), (figures.sizes[&who], micros(who, Op::Rank)?)))
        })
        .collect();
    let with_hash = figures.sizes[&Who::Trieseg] + figures.hash_size;
    points.extend(
        micros(Who::Trieseg, Op::Hash).map(|time| ("trieseg, by hash", false, (with_hash, time))),
    );
    points.sort_by(|a, b| b.2.1.total_cmp(&a.2.1));
    let widest = points.iter().map(|point| point.2.0).fold(0.0, f64::max);
    let (slowest, fastest) = (points[0].2.1, points[points.len() - 1].2.1);

    let times = fastest / 1.5..slowest * 1.5;
    let ticks = [0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0]
        .into_iter()
        .filter(|tick| times.contains(tick))
        .collect();
    let mut chart = ChartBuilder::on(area)
        .caption(&figures.name, ("sans-serif", 20))
        .margin(10)
        .x_label_area_size(40)
        .y_label_area_size(48)
        .build_cartesian_2d(0.0..widest * 1.2, times.log_scale().with_key_points(ticks))?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc("bytes a key").y_desc("µs a lookup").x_labels(6).label_style(("sans-serif", 14));
    let plain = |value: &f64| value.to_string();
    mesh.x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .bold_line_style(GRID)
        .light_line_style(TRANSPARENT)
        .draw()?;

    // The left edge, right edge and vertical position of each label placed so far, in pixels.
    let mut labels: Vec<(i32, i32, i32)> = Vec::new();
    for (name, is_peer, point) in points {
        let (x, y) = chart.backend_coord(&point);
        let width = CHARACTER_WIDTH * name.len() as i32;
        // trieseg's label goes to the left of its point, where there is no smaller dictionary. The
        // others go to the right, from the top down, and each moves below any label that it would
        // overlap.
        let left = if name == Who::Trieseg.name() { x - width - 4 } else { x + 8 };
        let covers = |&&(start, end, _): &&(i32, i32, i32)| left < end && start < left + width;
        let below =
            labels.iter().filter(covers).map(|label| label.2 + LABEL_HEIGHT).fold(y, i32::max);
        labels.push((left, left + width, below));
        let colour = if is_peer { PEER } else { OURS };
        let label = Text::new(
            name,
            (left - x, below - y - 5),
            ("sans-serif", 14).into_font().color(&colour),
        );
        chart
            .plotting_area()
            .draw(&(EmptyElement::at(point) + Circle::new((0, 0), 4, colour.filled()) + label))?;
    }
    Ok(())
}

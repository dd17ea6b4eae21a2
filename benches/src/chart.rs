//! Draws the SVG chart of size against lookup time: a grid with a panel for each key file, and then
//! the legend.

use std::path::Path;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::figures::{Figures, Op, Who};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const COLUMNS: usize = 4;
const PANEL: (u32, u32) = (245, 175);
const GRID: RGBColor = RGBColor(228, 228, 228);
const FONT: (&str, u32) = ("sans-serif", 14);
/// The same for all panels, in µs.
const TIMES: std::ops::Range<f64> = 0.1..50.0;

/// One library. The colours are those of Okabe and Ito, which colour-blind readers can tell apart.
struct Series {
    name: &'static str,
    colour: RGBColor,
    configurations: &'static [Who],
}

const OURS: RGBColor = RGBColor(213, 94, 0);
const PEERS: [Series; 5] = [
    Series { name: "fst", colour: RGBColor(0, 114, 178), configurations: &[Who::Fst] },
    Series {
        name: "lexindex, three ways",
        colour: RGBColor(0, 158, 115),
        configurations: &[Who::Lexindex, Who::LexindexRouted, Who::LexindexFast],
    },
    Series { name: "rsmarisa", colour: RGBColor(204, 121, 167), configurations: &[Who::Marisa] },
    Series { name: "tantivy-sstable", colour: BLACK, configurations: &[Who::Sstable] },
    Series { name: "fcsd", colour: RGBColor(86, 180, 233), configurations: &[Who::Fcsd] },
];

pub fn draw(path: &Path, all: &[Figures]) -> Result<()> {
    let columns = COLUMNS.min(all.len() + 1);
    let rows = (all.len() + 1).div_ceil(columns);
    let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32);
    let root = SVGBackend::new(path, size).into_drawing_area();
    root.fill(&WHITE)?;
    let areas = root.split_evenly((rows, columns));
    areas.iter().zip(all).try_for_each(|(area, figures)| draw_panel(area, figures))?;
    draw_legend(&areas[all.len()])?;
    Ok(root.present()?)
}

/// The radius and the style of trieseg's two points: without the hash, and with it.
fn our_markers() -> [(u32, ShapeStyle); 2] {
    [(5, OURS.filled()), (4, OURS.stroke_width(2))]
}

fn draw_panel(area: &Area, figures: &Figures) -> Result<()> {
    let micros = |who, op| figures.times[&(who, op)].wall / 1000.0;
    let mut points = Vec::new();
    for Series { colour, configurations, .. } in PEERS {
        let point = |&who| ((figures.sizes[&who], micros(who, Op::Rank)), (3, colour.filled()));
        points.extend(configurations.iter().map(point));
    }
    let size = figures.sizes[&Who::Trieseg];
    let ours = [(size, Op::Rank), (size + figures.hash_size, Op::Hash)];
    points.extend(
        ours.map(|(size, op)| (size, micros(Who::Trieseg, op))).into_iter().zip(our_markers()),
    );
    let widest = points.iter().map(|((size, _), _)| *size).fold(0.0, f64::max);

    let times = TIMES.log_scale().with_key_points(vec![0.1, 1.0, 10.0]);
    let mut chart = ChartBuilder::on(area)
        .caption(&figures.name, (FONT.0, 17))
        .margin(6)
        .x_label_area_size(20)
        .y_label_area_size(30)
        .build_cartesian_2d(0.0..widest * 1.1, times)?;
    let plain = |value: &f64| value.to_string();
    chart
        .configure_mesh()
        .x_labels(5)
        .label_style(FONT)
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .bold_line_style(GRID)
        .light_line_style(TRANSPARENT)
        .draw()?;
    chart.draw_series(
        points.into_iter().map(|(at, (radius, style))| Circle::new(at, radius, style)),
    )?;
    Ok(())
}

fn draw_legend(area: &Area) -> Result<()> {
    let ours = ["trieseg", "trieseg, with and by its hash"].into_iter().zip(our_markers());
    let peers = PEERS.map(|series| (series.name, (3, series.colour.filled())));
    for (text, y) in ["Across: bytes a key", "Up: µs a lookup"].into_iter().zip([12, 28]) {
        area.draw(&Text::new(text, (30, y), FONT))?;
    }
    for ((name, (radius, style)), y) in ours.chain(peers).zip((56..).step_by(17)) {
        area.draw(&Circle::new((36, y), radius, style))?;
        area.draw(&Text::new(name, (48, y - 5), FONT))?;
    }
    Ok(())
}

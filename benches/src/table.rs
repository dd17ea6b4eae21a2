//! Prints the benchmarks' results as Markdown tables.

/// Prints `rows`, of which the first is the header. All columns but the first are right-aligned.
pub fn print(rows: &[Vec<String>]) {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let rule = |(column, &width): (usize, &usize)| {
        "-".repeat(width - 1) + if column == 0 { "-" } else { ":" }
    };
    let rule: Vec<_> = widths.iter().enumerate().map(rule).collect();
    for row in rows[..1].iter().chain([&rule]).chain(&rows[1..]) {
        let cells =
            row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| match column {
                0 => format!("{cell:<width$}"),
                _ => format!("{cell:>width$}"),
            });
        println!("| {} |", cells.collect::<Vec<_>>().join(" | "));
    }
    println!();
}

pub fn row(name: impl ToString, cells: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    std::iter::once(name.to_string())
        .chain(cells.into_iter().map(|cell| cell.to_string()))
        .collect()
}

/// A figure with so many decimals, or an empty cell.
pub fn cell(figure: Option<f64>, decimals: usize) -> String {
    figure.map_or(String::new(), |figure| format!("{figure:.decimals$}"))
}

/// The mean that suits ratios. `None` if there are none.
pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms = Vec::from_iter(ratios.map(f64::ln));
    (!logarithms.is_empty())
        .then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

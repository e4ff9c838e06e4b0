//! The nodes of a rule as rows of a table, and as a picture.

use num_traits::Zero;

use super::{Dot, Marks, Plot, Row, TableHead};
use crate::fault::{Code, Fallible};
use crate::number::{Ball, Decimal, Magnitude};
use crate::solve::{Node, Nodes};
use crate::work::Control;

const MAX_DOTS: u64 = 1_000_000;

pub fn table_head(nodes: &Nodes) -> TableHead {
    TableHead { variables: nodes.variables, angles: nodes.has_angles, count: nodes.count }
}

/// To `digits`, or as the shortest text that gives the nearest double.
fn written(value: &Ball, digits: Option<usize>) -> String {
    match value.to_f64() {
        _ if value.may_be_zero() => "0.0".into(),
        double if digits.is_none() && double.is_normal() => format!("{double:?}"),
        _ => Decimal::significant(&value.middle, digits).to_string(),
    }
}

pub fn rows(
    nodes: Nodes,
    digits: Option<usize>,
    control: &Control,
) -> impl Iterator<Item = Fallible<Row>> {
    let x: Vec<String> = nodes.rule.points.iter().map(|point| written(&point.x, digits)).collect();
    let angles = nodes.rule.points.iter().filter(|_| nodes.has_angles);
    let theta: Vec<String> = angles.map(|point| written(&point.theta, digits)).collect();
    nodes.map(move |Node { partition, points, weight }| {
        control.poll()?;
        let pick =
            |all: &[String]| points.iter().filter_map(|&point| all.get(point).cloned()).collect();
        Ok(Row { partition, x: pick(&x), theta: pick(&theta), weight: written(&weight, digits) })
    })
}

/// One variable is drawn against its weight. Of more, the first two are drawn, and each dot has the
/// weight of all the nodes behind it.
pub fn node_plot(nodes: Nodes, title: &str, control: &Control) -> Fallible<Plot> {
    if nodes.count > MAX_DOTS {
        return Err(Code::Limit
            .fault(format!(
                "a plot shows at most {MAX_DOTS} nodes, and this rule has {}",
                nodes.count
            ))
            .help("lower `m`"));
    } else if nodes.variables == 0 {
        return Err(
            Code::InvalidWeight.fault("this weight has no variables, so there is nothing to plot")
        );
    }
    let (name, variables, count) =
        (if nodes.has_angles { "theta" } else { "x" }, nodes.variables, nodes.count);
    let places: Vec<f64> = nodes
        .rule
        .points
        .iter()
        .map(|point| if nodes.has_angles { &point.theta } else { &point.x }.to_f64())
        .collect();
    if !places.iter().all(|place| place.is_finite()) {
        return Err(Code::NotFinite.fault("a point of this rule is too large to plot"));
    }
    let mut weights = std::collections::BTreeMap::new();
    for Node { points, weight, .. } in nodes {
        control.poll()?;
        let total =
            weights.entry((points[0], points[1.min(variables - 1)])).or_insert_with(Ball::zero);
        *total = weight + &*total;
    }
    let heaviest = Ball::from(crate::number::Real::from(
        weights.values().map(Ball::max_modulus).fold(Magnitude::two_to(-1 << 40), Magnitude::max),
    ));
    let is_plain = heaviest.to_f64().is_normal();
    let dot = |(&(first, second), weight): (&(usize, usize), &Ball)| {
        let relative = (weight / &heaviest).to_f64();
        let y = if variables > 1 {
            places[second]
        } else if is_plain {
            weight.to_f64()
        } else {
            relative
        };
        Dot { x: places[first], y, weight: relative }
    };
    let (x_label, y_label) = match variables {
        1 => (name.into(), if is_plain { "weight" } else { "weight over the largest" }.into()),
        _ => (format!("{name}[1]"), format!("{name}[2]")),
    };
    let title = format!(
        "{count} {title}{}",
        if variables > 2 { ", seen along the other variables" } else { "" }
    );
    Ok(Plot { title, x_label, y_label, marks: Marks::Dots(weights.iter().map(dot).collect()) })
}

//! The nodes of a rule as rows of a table, and as a picture.

use std::collections::BTreeMap;

use num_traits::Zero;

use super::{Dot, Marks, Plot, Row, TableHead};
use crate::fault::{Code, Fallible};
use crate::lie::Picture;
use crate::number::{Ball, Decimal, Magnitude, Real};
use crate::solve::{Node, Nodes};
use crate::work::Control;

/// Every node is visited, and more than this would not show on a picture of fewer pixels.
const MAX_DOTS: u64 = 1_000_000;

/// Places in an alcove that are closer than this differ by rounding alone.
const SAME_PLACE: f64 = 1e-9;

/// The heaviest weight counts as at least 2 to this power, so that nothing is divided by zero.
const LIGHTEST_EXPONENT: i64 = -1 << 40;

pub fn table_head(nodes: &Nodes) -> TableHead {
    TableHead {
        labels: nodes.labels,
        variables: nodes.variables,
        angles: nodes.has_angles,
        count: nodes.count,
    }
}

/// To `digits`, or as the shortest text that gives the nearest double.
fn written(value: &Ball, digits: Option<usize>) -> String {
    if value.may_be_zero() {
        return "0.0".into();
    }

    let double = value.to_f64();
    if digits.is_none() && double.is_normal() {
        format!("{double:?}")
    } else {
        Decimal::significant(&value.middle, digits).to_string()
    }
}

/// A row for each node, made when it is asked for. An interrupt ends them with a failure.
pub fn rows(
    nodes: Nodes,
    digits: Option<usize>,
    control: &Control,
) -> impl Iterator<Item = Fallible<Row>> {
    let x: Vec<String> = nodes.points.iter().map(|point| written(&point.x, digits)).collect();
    let theta: Vec<String> = if nodes.has_angles {
        nodes.points.iter().map(|point| written(&point.theta, digits)).collect()
    } else {
        Vec::new()
    };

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
    check_plottable(&nodes)?;
    let Nodes { variables, count, has_angles, .. } = nodes;
    if let Some(alcove) = nodes.alcove.clone() {
        return alcove_plot(nodes, &alcove, title, control);
    }

    let mut places = Vec::new();
    for point in &nodes.points {
        places.push(if has_angles { point.theta.to_f64() } else { point.x.to_f64() });
    }
    if !places.iter().all(|place| place.is_finite()) {
        return Err(Code::NotFinite.fault("a point of this rule is too large to plot"));
    }

    let weights = projected_weights(nodes, control)?;
    let moduli = weights.values().map(Ball::max_modulus);
    let heaviest = moduli.fold(Magnitude::two_to(LIGHTEST_EXPONENT), Magnitude::max);
    let heaviest = Ball::from(Real::from(heaviest));
    let fits_double = heaviest.to_f64().is_normal();

    let mut dots = Vec::new();
    for (&(first, second), weight) in &weights {
        let relative = (weight / &heaviest).to_f64();
        let y = match variables {
            1 if fits_double => weight.to_f64(),
            1 => relative,
            _ => places[second],
        };
        dots.push(Dot { x: places[first], y, weight: relative });
    }

    let name = if has_angles { "theta" } else { "x" };
    let (x_label, y_label) = match variables {
        1 if fits_double => (name.into(), "weight".into()),
        1 => (name.into(), "weight over the largest".into()),
        _ => (format!("{name}[1]"), format!("{name}[2]")),
    };
    let view = if variables > 2 { ", seen along the other variables" } else { "" };
    Ok(Plot {
        title: format!("{count} {title}{view}"),
        x_label,
        y_label,
        marks: Marks::Dots(dots),
        outline: Vec::new(),
        is_grounded: false,
    })
}

/// Each node at its place in the alcove. Beyond rank 2, a dot has the weight of all that lie behind it.
fn alcove_plot(nodes: Nodes, alcove: &Picture, title: &str, control: &Control) -> Fallible<Plot> {
    let view = if alcove.walls.is_empty() {
        ", seen along the other directions"
    } else {
        " in the alcove"
    };
    let title = format!("{} {title}{view}", nodes.count);

    let mut dots: BTreeMap<[i64; 2], Dot> = BTreeMap::new();
    for Node { partition, weight, .. } in nodes {
        control.poll()?;
        let [x, y] = [0, 1].map(|axis| {
            partition
                .iter()
                .zip(&alcove.steps)
                .map(|(&label, step)| (label + 1) as f64 * step[axis])
                .sum::<f64>()
        });
        let key = [x, y].map(|coordinate| (coordinate / SAME_PLACE).round() as i64);
        dots.entry(key).or_insert(Dot { x, y, weight: 0.0 }).weight += weight.to_f64();
    }

    let heaviest = dots.values().map(|dot| dot.weight).fold(f64::MIN_POSITIVE, f64::max);
    let relative = |dot: Dot| Dot { weight: dot.weight / heaviest, ..dot };
    Ok(Plot {
        title,
        x_label: "along the first fundamental weight".into(),
        y_label: "across it".into(),
        marks: Marks::Dots(dots.into_values().map(relative).collect()),
        outline: alcove.walls.iter().map(|&[x, y]| (x, y)).collect(),
        is_grounded: true,
    })
}

fn check_plottable(nodes: &Nodes) -> Fallible<()> {
    let count = nodes.count;
    if count > MAX_DOTS {
        return Err(Code::Limit
            .fault(format!("a plot shows at most {MAX_DOTS} nodes, and this rule has {count}"))
            .help("lower `m`"));
    }
    if nodes.variables == 0 {
        return Err(
            Code::InvalidWeight.fault("this weight has no variables, so there is nothing to plot")
        );
    }
    Ok(())
}

/// The total weight at each pair of points of the first two variables. One variable counts twice.
fn projected_weights(nodes: Nodes, control: &Control) -> Fallible<BTreeMap<(usize, usize), Ball>> {
    let second = 1.min(nodes.variables - 1);
    let mut weights = BTreeMap::new();
    for Node { points, weight, .. } in nodes {
        control.poll()?;
        let total = weights.entry((points[0], points[second])).or_insert_with(Ball::zero);
        *total = weight + &*total;
    }
    Ok(weights)
}

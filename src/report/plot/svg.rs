//! A plot as an SVG picture.

use std::collections::HashSet;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::picture::{Dot, Marks, Plot, bars};
use crate::fault::{Code, Fallible};
use crate::interpreter::Series;
use crate::report::diagnostic::shortened;

/// plotters rounds to whole units, which makes curves ragged; so a pixel is this many units.
const UNITS: f64 = 10.0;

// The picture and the edges of its field, in pixels from the top left corner.
const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 500.0;
const TOP: f64 = 56.0;
const BOTTOM: f64 = HEIGHT - 62.0;
const RIGHT: f64 = WIDTH - 32.0;

/// The left edge leaves this much room for the name of the axis, and more for each character of the
/// longest label. SVG text cannot be measured, so the widths of characters are guesses.
const LEFT_MARGIN: f64 = 52.0;
const LABEL_CHARACTER_WIDTH: f64 = 7.5;

/// The intervals between ticks that leave room for their labels.
const INTERVALS_ACROSS: usize = 7;
const INTERVALS_UP: usize = 6;

/// The most characters of a title that fit the width.
const TITLE_CHARACTERS: usize = 64;

/// The radius of the heaviest dot is this over the root of the number of dots, within the bounds
/// below, so that all together cover about the same area.
const RADIUS_SCALE: f64 = 130.0;
const MIN_RADIUS: f64 = 2.0;
const MAX_RADIUS: f64 = 12.0;

const INK: RGBColor = RGBColor(0x24, 0x29, 0x2f);
const FAINT_INK: RGBColor = RGBColor(0x65, 0x6d, 0x76);
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);
const POSITIVE: RGBColor = RGBColor(0x1f, 0x6f, 0xb5);
const NEGATIVE: RGBColor = RGBColor(0xd5, 0x5e, 0x00);

/// The colours of curves, after Okabe and Ito's for colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    POSITIVE,
    NEGATIVE,
    RGBColor(0x00, 0x9e, 0x73),
    INK,
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    FAINT_INK,
];
/// The lengths of a dash and of a gap, which tell the curves after the first apart in grey print.
const DASHES: [(f64, f64); 3] = [(9.0, 5.0), (2.5, 3.5), (16.0, 5.0)];

/// A row of the legend: its height, the length of its sample, and the most characters of its label.
const LEGEND_ROW: f64 = 21.0;
const LEGEND_SAMPLE: f64 = 36.0;
const LEGEND_CHARACTERS: usize = 44;

/// Whether plotters could draw something.
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The text of an SVG file.
pub fn draw_svg(plot: &Plot) -> Fallible<String> {
    let mut svg = String::new();
    let (width, height) = units((WIDTH, HEIGHT));
    let area = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();

    let (across, up) = plot.axes(INTERVALS_ACROSS, INTERVALS_UP);
    let longest = up.ticks.iter().map(|(_, label)| label.len()).max().unwrap_or(0);
    Canvas { area, across, up, left: LEFT_MARGIN + LABEL_CHARACTER_WIDTH * longest as f64 }
        .draw(plot)
        .map_err(|error| Code::Io.fault(format!("cannot draw the plot: {error}")))?;

    // The picture keeps its units inside, and is shown at its size in pixels.
    let size = |width, height| format!(r#"width="{width}" height="{height}""#);
    Ok(svg.replacen(&size(f64::from(width), f64::from(height)), &size(WIDTH, HEIGHT), 1))
}

fn units((x, y): (f64, f64)) -> (i32, i32) {
    ((x * UNITS).round() as i32, (y * UNITS).round() as i32)
}

fn stroke(color: RGBColor, pixels: f64) -> ShapeStyle {
    color.stroke_width((pixels * UNITS) as u32)
}

fn font(pixels: f64, color: &RGBColor, anchor: HPos) -> TextStyle<'_> {
    ("sans-serif", pixels * UNITS).into_font().color(color).pos(Pos::new(anchor, VPos::Center))
}

/// A picture being drawn. Its methods take pixels from the top left corner.
struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    across: Axis,
    up: Axis,
    left: f64,
}

impl Canvas<'_> {
    fn draw(self, plot: &Plot) -> Drawn {
        self.area.fill(&WHITE)?;
        self.axes()?;

        let middle = (self.left + RIGHT) / 2.0;
        self.text(&plot.title, (middle, 28.0), font(21.0, &INK, HPos::Center))?;
        self.text(&plot.x_label, (middle, HEIGHT - 20.0), font(18.0, &INK, HPos::Center))?;
        let upright = font(18.0, &INK, HPos::Center).transform(FontTransform::Rotate270);
        self.text(&plot.y_label, (22.0, (TOP + BOTTOM) / 2.0), upright)?;

        match &plot.marks {
            Marks::Curves(all) => {
                (0..all.len()).try_for_each(|index| self.series(all, index))?;
                self.legend(all)?;
            }
            Marks::Dots(dots) => {
                let outline: Vec<_> = plot.outline.iter().map(|&(x, y)| self.place(x, y)).collect();
                if !outline.is_empty() {
                    self.line(&outline, stroke(FAINT_INK, 1.0))?;
                }
                self.dots(dots)?;
            }
        }
        self.area.present()
    }

    fn x(&self, position: f64) -> f64 {
        self.left + position * (RIGHT - self.left)
    }

    fn y(&self, position: f64) -> f64 {
        BOTTOM + position * (TOP - BOTTOM)
    }

    fn place(&self, x: f64, y: f64) -> (f64, f64) {
        (self.x(self.across.position(x)), self.y(self.up.position(y)))
    }

    fn text(&self, text: &str, at: (f64, f64), style: TextStyle) -> Drawn {
        // XML cannot hold these two, even escaped.
        let text = shortened(text, TITLE_CHARACTERS).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
        self.area.draw(&Text::new(text, units(at), style))
    }

    fn line(&self, points: &[(f64, f64)], style: ShapeStyle) -> Drawn {
        let mut points: Vec<_> = points.iter().copied().map(units).collect();
        points.dedup();
        self.area.draw(&PathElement::new(points, style))
    }

    fn axes(&self) -> Drawn {
        // A label is left out if it would run into the one before, or off the picture.
        let mut taken = 0.0;
        for (position, label) in &self.across.ticks {
            let x = self.x(*position);
            let reach = 4.0 * label.len() as f64;
            self.line(&[(x, TOP), (x, BOTTOM)], stroke(GRID, 1.0))?;
            if x - reach > taken && x + reach < WIDTH {
                self.text(label, (x, BOTTOM + 16.0), font(15.0, &FAINT_INK, HPos::Center))?;
                taken = x + reach;
            }
        }

        for (position, label) in &self.up.ticks {
            let y = self.y(*position);
            self.line(&[(self.left, y), (RIGHT, y)], stroke(GRID, 1.0))?;
            self.text(label, (self.left - 8.0, y), font(15.0, &FAINT_INK, HPos::Right))?;
        }
        self.line(&[(self.left, TOP), (self.left, BOTTOM), (RIGHT, BOTTOM)], stroke(FAINT_INK, 1.0))
    }

    fn series(&self, all: &[Series], index: usize) -> Drawn {
        if all[index].is_bars {
            return bars(all, index).into_iter().try_for_each(|[left, right, height]| {
                self.bar([self.place(left, height), self.place(right, 0.0)], index)
            });
        }
        let places: Vec<_> = all[index].points.iter().map(|&(x, y)| self.place(x, y)).collect();
        match places.first() {
            Some(&first) if places.iter().all(|&place| place == first) => {
                let style = COLOURS[index % COLOURS.len()].filled();
                self.area.draw(&Circle::new(units(first), (4.0 * UNITS) as i32, style))
            }
            _ => self.curve(&places, index),
        }
    }

    fn bar(&self, corners: [(f64, f64); 2], index: usize) -> Drawn {
        let style = COLOURS[index % COLOURS.len()].mix(0.8).filled();
        self.area.draw(&Rectangle::new(corners.map(units), style))
    }

    fn curve(&self, places: &[(f64, f64)], index: usize) -> Drawn {
        let style = stroke(COLOURS[index % COLOURS.len()], 2.0);
        if index.is_multiple_of(DASHES.len() + 1) {
            return self.line(places, style);
        }
        let (dash, gap) = units(DASHES[index % (DASHES.len() + 1) - 1]);
        let path = places.iter().copied().map(units);
        self.area.draw(&DashedPathElement::new(path, dash, gap, style))
    }

    /// In the corner of the field where it covers the fewest points.
    fn legend(&self, all: &[Series]) -> Drawn {
        if all.len() < 2 {
            return Ok(());
        }
        let labels: Vec<_> =
            all.iter().map(|one| shortened(&one.label, LEGEND_CHARACTERS)).collect();
        let longest = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        let width = LEGEND_SAMPLE + 22.0 + LABEL_CHARACTER_WIDTH * longest as f64;
        let height = LEGEND_ROW * all.len() as f64 + 8.0;

        let covered = |&(left, top): &(f64, f64)| {
            let places = all.iter().flat_map(|one| &one.points).map(|&(x, y)| self.place(x, y));
            let is_inside = |(x, y): &(f64, f64)| {
                (left..left + width).contains(x) && (top..top + height).contains(y)
            };
            places.filter(is_inside).count()
        };
        let corners = [TOP + 6.0, BOTTOM - height - 6.0]
            .map(|top| [(RIGHT - width - 6.0, top), (self.left + 10.0, top)]);
        let (left, top) = corners.concat().into_iter().min_by_key(covered).unwrap_or_default();

        let frame = [(left, top), (left + width, top + height)].map(units);
        self.area.draw(&Rectangle::new(frame, WHITE.mix(0.85).filled()))?;
        self.area.draw(&Rectangle::new(frame, stroke(GRID, 1.0)))?;
        for (index, label) in labels.iter().enumerate() {
            let y = top + 4.0 + LEGEND_ROW * (index as f64 + 0.5);
            let [from, to] = [left + 8.0, left + 8.0 + LEGEND_SAMPLE];
            match all[index].is_bars {
                true => self.bar([(from, y - 5.0), (to, y + 5.0)], index)?,
                false => self.curve(&[(from, y), (to, y)], index)?,
            }
            self.text(label, (to + 8.0, y), font(15.0, &INK, HPos::Left))?;
        }
        Ok(())
    }

    /// A dot's area follows its weight, above a least size that keeps it visible.
    fn dots(&self, dots: &[Dot]) -> Drawn {
        let largest = (RADIUS_SCALE / (dots.len() as f64).sqrt()).clamp(MIN_RADIUS, MAX_RADIUS);
        let mut heaviest_first: Vec<_> = dots.iter().collect();
        heaviest_first.sort_by(|a, b| b.weight.abs().total_cmp(&a.weight.abs()));

        // A dot behind a heavier one would only add to the size of the file.
        let mut covered = HashSet::new();
        for dot in heaviest_first {
            let (x, y) = self.place(dot.x, dot.y);
            let is_negative = dot.weight < 0.0;
            if covered.insert(((x / 2.0) as i32, (y / 2.0) as i32, is_negative)) {
                let radius = (largest * dot.weight.abs().sqrt()).max(0.6 + largest / MAX_RADIUS);
                self.dot((x, y), radius, is_negative)?;
            }
        }

        let has_negative = dots.iter().any(|dot| dot.weight < 0.0);
        let key = if has_negative { "area: weight; rings: negative" } else { "area: weight" };
        self.text(key, (RIGHT, HEIGHT - 20.0), font(14.0, &FAINT_INK, HPos::Right))
    }

    fn dot(&self, centre: (f64, f64), radius: f64, is_negative: bool) -> Drawn {
        let style = if is_negative { stroke(NEGATIVE, 1.5) } else { POSITIVE.mix(0.8).filled() };
        self.area.draw(&Circle::new(units(centre), (radius * UNITS) as i32, style))
    }
}

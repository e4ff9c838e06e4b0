//! Pictures of curves and of a rule's nodes.

mod axis;
mod picture;
mod svg;
mod terminal;

pub use picture::{Dot, Marks, Plot};
pub use svg::draw_svg;
pub use terminal::draw_terminal;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpreter::Series;

    fn plot(marks: Marks) -> Plot {
        let title = "<b>&\u{1b}".repeat(50);
        Plot {
            title,
            x_label: "across".into(),
            y_label: "up".into(),
            marks,
            outline: Vec::new(),
            is_grounded: false,
        }
    }

    fn curves(all: &[Vec<(f64, f64)>]) -> Marks {
        let series = |(index, points): (usize, &Vec<_>)| Series {
            points: points.clone(),
            ..Series::empty(format!("curve {index}"))
        };
        Marks::Curves(all.iter().enumerate().map(series).collect())
    }

    #[test]
    fn several_curves_get_a_legend_and_one_does_not() {
        let rising = vec![(0.0, 0.0), (1.0, 1.0)];
        let two = plot(curves(&[rising.clone(), vec![(0.0, 1.0), (1.0, 0.0)]]));
        for picture in [draw_terminal(&two, 80), draw_svg(&two).unwrap()] {
            assert!(picture.contains("curve 0") && picture.contains("curve 1"), "{picture}");
        }
        assert!(draw_terminal(&two, 80).matches('*').count() > 15);
        assert!(!draw_svg(&plot(curves(&[rising]))).unwrap().contains("curve 0"));
    }

    #[test]
    fn bars_are_as_tall_as_their_values() {
        let points = vec![(0.0, 0.25), (1.0, 0.75)];
        let bars = Series { label: String::new(), points, is_bars: true };
        let text = draw_terminal(&plot(Marks::Curves(vec![bars])), 80);
        let rows_with = |count: usize| {
            let runs = |line: &str| line.split(|c| c != '█').filter(|run| !run.is_empty()).count();
            text.lines().filter(|line| runs(line) == count).count()
        };
        assert_eq!((rows_with(2), rows_with(1)), (6, 11), "{text}");
    }

    fn dots(points: &[(f64, f64)]) -> Marks {
        Marks::Dots(points.iter().map(|&(x, y)| Dot { x, y, weight: 1.0 }).collect())
    }

    #[test]
    fn awkward_data_is_drawn_within_the_width_and_text_stays_text() {
        let many = (0..100_000).map(|k| (f64::from(k).sin(), f64::from(k * 7).cos())).collect();
        for points in [
            vec![(0.0, 0.0)],
            vec![(1.0, 5.0), (2.0, 5.0)],
            vec![(1e-300, 5e-324), (3e-300, 0.0)],
            vec![(f64::MIN, 1e300), (f64::MAX, -1e300)],
            vec![(1.0, -1e200), (1.0 + f64::EPSILON, -1.00000000001e200)],
            many,
        ] {
            for plot in [plot(dots(&points)), plot(curves(&[points]))] {
                let text = draw_terminal(&plot, 80);
                assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
                assert!(text.contains(|c| c == '●' || ('⠁'..='⣿').contains(&c)), "{text}");
                assert!(text.contains("across") && !text.contains('\u{1b}'));
                assert!(draw_terminal(&plot, 0).contains("up"));
                let svg = draw_svg(&plot).unwrap();
                assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains('\u{1b}'));
                assert!(
                    svg.contains("across")
                        && (svg.contains("<circle") || svg.contains("<polyline"))
                );
            }
        }
    }

    #[test]
    fn nothing_to_draw_leaves_the_axes() {
        assert!(draw_terminal(&plot(dots(&[])), 80).contains('└'));
        assert!(draw_svg(&plot(curves(&[Vec::new()]))).unwrap().contains("across"));
    }

    #[test]
    fn dots_show_their_place_weight_and_sign() {
        let dots =
            [(0.0, 1.0), (1.0, 0.01), (2.0, -1.0)].map(|(x, weight)| Dot { x, y: x, weight });
        let plot = plot(Marks::Dots(dots.into()));
        let text = draw_terminal(&plot, 80);
        let field = text.split('└').next().unwrap();
        assert_eq!(field.matches(['●', '·', '○']).collect::<String>(), "○·●");
        assert!(text.contains("negative") && draw_svg(&plot).unwrap().contains("negative"));
    }
}

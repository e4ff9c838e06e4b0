//! The closures, in every arithmetic and every set of vector instructions that this machine has,
//! against a sum that takes one node at a time.

use fastrand::Rng;
use fearless_simd::{Level, Simd};
use num_complex::Complex;
use num_traits::Zero;

use super::tiling::Tiling;
use super::{Bounding, NodeSum, Scheme, binomial};
use crate::algebra::Basis;
use crate::closures::LANE_PRIME_BITS;
use crate::graph::{
    Alphabet, Analytic, Coordinate, Expr, Function, Kind, Point, Reduction, Slot, Tape,
};
use crate::number::{
    ComplexBall, Enclosure, MAX_PRIME_BITS, Residue, primes, with_precision, with_prime,
};
use crate::quadrature::{Ends, Flags, Measure, Poles, Recipe, Rule, RuleKind};
use crate::work::{Checkpoint, Control};

/// Up to this many nodes, the expected sum has more digits than double-doubles.
const MAX_NODES_IN_LONG_FLOATS: f64 = 300.0;

fn levels() -> Vec<Level> {
    let best = Level::new();
    let mut levels = vec![best, Level::baseline(), Level::fallback()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    levels.extend(
        [best.as_avx2().map(Simd::level), best.as_sse4_2().map(Simd::level)].into_iter().flatten(),
    );
    levels
}

/// Makes random integrands in `count` variables.
struct Generator {
    random: Rng,
    count: usize,
}

impl Generator {
    fn constant(&mut self) -> Expr {
        Expr::ratio(self.random.i64(1..9) * [1, -1][self.random.usize(..2)], self.random.i64(1..7))
    }

    fn body(&mut self) -> Expr {
        let variable =
            Expr::each(if self.random.u8(..5) == 0 { Coordinate::Z } else { Coordinate::X });
        variable.power(self.random.i64(1..4)) + self.constant()
    }

    fn input(&mut self) -> Expr {
        let count = self.count;
        let x = |index| Expr::variable(Coordinate::X, Slot::Index(index));
        let pairs = (0..count)
            .flat_map(|j| (0..j).map(move |k| x(j) * x(k) / Expr::integer(3) + Expr::integer(1)));
        let alphabet = Alphabet::new(count, vec![self.body()], vec![self.constant()]);
        match self.random.u8(..10) {
            0 => Expr::reduce(Reduction::Product, count, &self.body()),
            1 => Expr::reduce(Reduction::Max, count, &Expr::each(Coordinate::X).power(2)),
            2 => alphabet.series(
                [Basis::Elementary, Basis::Complete][self.random.usize(..2)],
                self.random.usize(2..5),
            ),
            3 => alphabet.schur(&[2, 1]),
            4 => Expr::product(pairs),
            5 => Expr::sum(pairs.map(|pair| pair.power(2))),
            6 => x(self.random.usize(..count)).apply(Function::Exp),
            _ => Expr::reduce(Reduction::Sum, count, &self.body()),
        }
    }

    fn integrand(&mut self, depth: usize) -> Expr {
        if depth == 0 {
            return self.input();
        }
        let [a, b] = [depth - 1, self.random.usize(..depth)].map(|depth| self.integrand(depth));
        let positive = a.apply(Function::Abs).power(2) + Expr::ratio(1, 2);
        let tame = &a / &positive;
        match self.random.u8(..16) {
            0 => a + b * self.constant(),
            1 => a * b + self.constant(),
            2 => b / positive,
            3 => a.power(self.random.i64(2..7)) * b,
            4 => a.power(2) + b,
            5 => positive.apply([Function::Log, Function::Sqrt][self.random.usize(..2)]) * b,
            6 => {
                tame.apply([Function::Exp, Function::Sin, Function::Cos][self.random.usize(..3)])
                    * b
            }
            7 => (tame / Expr::integer(2))
                .apply([Function::Tanh, Function::Atan, Function::Acos][self.random.usize(..3)]),
            8 => positive.raise(&Expr::ratio(2, 3)) + b.apply(Function::Im),
            9 => Expr::max([a.apply(Function::Re), b.apply(Function::Abs)]),
            10 => (a.apply(Function::Re) + Expr::ratio(1, 97)).apply(Function::Sqrt),
            11 => {
                tame.apply(Function::Re)
                    .apply([Function::Erf, Function::Erfc][self.random.usize(..2)])
                    * b
            }
            12 => (a.apply(Function::Re) + Expr::ratio(1, 97)).apply(Function::Sign) + b,
            13 => {
                (a.apply(Function::Re) + Expr::ratio(1, 97))
                    .apply(Function::Log)
                    .apply(Function::Im)
                    * b
            }
            14 => (a + Expr::i() / Expr::integer(97) + Expr::ratio(1, 89)).apply(Function::Arg) + b,
            _ => a - b,
        }
    }
}

/// Σ weight · F over every subset, one node at a time.
fn by_tree_walker<T: Analytic>(function: &Expr, rule: &Rule<T>, count: usize) -> Complex<T> {
    let tape = Tape::new(std::slice::from_ref(function));
    let mut subsets = vec![Vec::new()];
    for _ in 0..count {
        let extend = |start: &Vec<usize>| {
            (start.last().map_or(0, |last| last + 1)..=rule.size() - count + start.len())
                .map(|next| [&start[..], &[next]].concat())
                .collect::<Vec<_>>()
        };
        subsets = subsets.iter().flat_map(extend).collect();
    }
    subsets.iter().fold(Complex::zero(), |sum, subset| {
        let node: Vec<_> = subset.iter().map(|&point| rule.points[point].clone()).collect();
        sum + tape.at_node(&node)[0].scale(rule.lifted_weight(subset))
    })
}

fn compare(function: &Expr, measure: Measure, count: usize, m: usize) {
    let control = Control::default();
    let recipe = Recipe::new(measure, RuleKind::Gauss, Poles::default(), Ends::default()).unwrap();
    let case = format!("n = {count}, m = {m}, {function:?}");
    compare_residues(function, &recipe, count, m, &case);

    let build = || recipe.build(count + m, &control).unwrap().unwrap();
    let rule = build();
    let is_small = binomial(count + m, m) < MAX_NODES_IN_LONG_FLOATS;
    let bits = if is_small { 150 } else { 100 };
    let expected = with_precision(bits, || by_tree_walker(function, &build(), count));
    let sum = NodeSum { function, rule: &rule, count, scheme: Scheme::Present, control: &control };
    let in_balls = sum.in_balls().unwrap();

    let check = |value: &Enclosure, accuracy: f64, way: &str| {
        let gap = with_precision(bits, || value - &expected);
        assert!(
            expected.is_defined() && gap.may_be_zero(),
            "the error bar misses in {way}: {case}"
        );
        // Asserted apart, so that a wide bar cannot pass.
        let off = gap.middle().norm_sqr().magnitude().sqrt();
        assert!(
            off <= in_balls.moduli * accuracy + in_balls.value.error() * 100.0,
            "inaccurate in {way}: {case}"
        );
    };
    check(&in_balls.value, 0.0, "balls");
    for level in levels() {
        for bounding in [Bounding::Blocks, Bounding::Ranges, Bounding::Nodes] {
            let total = sum.in_doubles(bounding, level).unwrap().expect("these sums fit doubles");
            check(&total.value, 1e-10, &format!("doubles at {level:?}"));
        }
        // A node on a jump has no bound in double-doubles.
        match sum.in_double_doubles(Bounding::Blocks, level).unwrap() {
            Some(total) => check(&total.value, 1e-25, &format!("double-doubles at {level:?}")),
            None => assert!(
                function.nodes(|_| false).iter().any(Expr::is_kinked) || function.has_cuts(),
                "{case}"
            ),
        }
    }
}

/// If the integrand is rational. Any points and weights will do.
fn compare_residues(function: &Expr, recipe: &Recipe, count: usize, m: usize, case: &str) {
    let is_rational = |node: &Expr| {
        !matches!(
            node.kind(),
            Kind::Apply(..)
                | Kind::Raise(..)
                | Kind::Max(_)
                | Kind::Reduce { reduction: Reduction::Max, .. }
        )
    };
    if !function.nodes(|_| false).iter().all(is_rational) {
        return;
    }
    let control = &Control::default();
    let agrees = || {
        let mut random = Rng::with_seed(m as u64);
        let mut any = || Residue::from(random.u64(..));
        let points = (0..count + m).map(|_| {
            let half = Complex::new(any(), any());
            Point::on_circle(Residue::zero(), half / half.conj())
        });
        let points = points.collect();
        let rule = Rule::new(
            points,
            (0..count + m).map(|_| any()).collect(),
            recipe.measure.is_on_circle(),
        );
        let expected = by_tree_walker(function, &rule, count);
        let sum = NodeSum { function, rule: &rule, count, scheme: Scheme::Present, control };
        levels().into_iter().all(|level| sum.exactly(level).unwrap() == expected)
    };
    for bits in [LANE_PRIME_BITS, MAX_PRIME_BITS] {
        assert_eq!(
            with_prime(primes(1, bits, crate::number::Roots::Complex).next().unwrap(), agrees),
            Some(true),
            "{bits} bits: {case}"
        );
    }
}

#[test]
fn strata_agree_with_the_tree_walker() {
    let x = Expr::each(Coordinate::X);
    for (count, m) in [(24, 1), (25, 2)] {
        let reduce = |reduction, body: &Expr| Expr::reduce(reduction, count, body);
        let [largest, least] = [&x, &-&x].map(|body| reduce(Reduction::Max, body));
        let product = reduce(Reduction::Product, &(&x * Expr::integer(2)));
        let series = Alphabet::new(count, vec![x.clone()], Vec::new()).series(Basis::Elementary, 3);
        let one = Expr::integer(1);
        for function in [
            largest.clone(),
            &largest / (least + Expr::integer(3)) * (&series + reduce(Reduction::Sum, &x)).power(2),
            (&product + Expr::integer(500)).power(-1),
            &product * (series + &one),
            (product + one).power(2) * largest,
        ] {
            compare(&function, Measure::Chebyshev(Flags::BOTH), count, m);
        }
    }
}

#[test]
fn long_exponentials_and_logarithms_keep_their_bounds_over_a_wide_range() {
    let sum = Expr::reduce(Reduction::Sum, 2, &Expr::each(Coordinate::X));
    for rate in [Expr::ratio(1, 1000), Expr::integer(1), Expr::integer(250)] {
        let exponential = (sum.power(3) * rate / Expr::integer(4)).apply(Function::Exp);
        for function in [(&exponential + Expr::ratio(1, 7)).apply(Function::Log), exponential] {
            compare(&function, Measure::Chebyshev(Flags::BOTH), 2, 20);
        }
    }
}

#[test]
fn closures_agree_with_the_tree_walker() {
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let count = random.usize(2..7);
        let m = random.usize(0..6);
        let measure = match random.u8(..4) {
            0 => Measure::Circle,
            _ => Measure::Chebyshev(Flags { plus: random.bool(), minus: random.bool() }),
        };
        let depth = random.usize(..3);
        compare(&Generator { random, count }.integrand(depth), measure, count, m);
    }
}

#[test]
fn long_blocks_and_many_points_agree_with_the_tree_walker() {
    for (count, m) in [(2, 270), (3, 40), (5, 13), (12, 5)] {
        let divisor = Expr::integer(20) + power_sum(count, 1) + power_sum(count, 2).power(2);
        let function = divisor.power(-1);
        compare(&function, Measure::Chebyshev(Flags::BOTH), count, m);
    }
}

fn power_sum(count: usize, order: i64) -> Expr {
    Expr::reduce(Reduction::Sum, count, &Expr::each(Coordinate::X).power(order))
}

#[test]
fn reciprocals_of_every_form_sign_and_size_agree_with_the_tree_walker() {
    let (count, m) = (4, 9);
    let [first, second, third] = [1, 2, 3].map(|order| power_sum(count, order));
    let whole = Expr::integer;
    let shifted = |shift| &first + whole(shift);
    // About e to the power `size`.
    let extreme = |size| {
        let steady = (shifted(30) / whole(9)).apply(Function::Tanh);
        (steady * whole(size)).apply(Function::Exp)
    };
    let divisors = [
        shifted(9),
        shifted(9) + &second,
        first.power(2) + whole(3),
        &first * &second + whole(20),
        &first * &second + &third - whole(30),
        first.power(4) + whole(1),
        second.apply(Function::Sqrt) + &first + whole(5),
        // It has both signs.
        &first + Expr::ratio(1, 97),
        // The product of two would overflow, or underflow.
        extreme(400) + extreme(399),
        extreme(-400) + extreme(-399),
    ];
    let x = Expr::each(Coordinate::X);
    let of_both_signs = Expr::reduce(Reduction::Product, count, &(x + Expr::ratio(1, 7)));
    for function in divisors.map(|divisor| divisor.power(-1)) {
        compare(&function, Measure::Chebyshev(Flags::BOTH), count, m);
    }
    compare(&(of_both_signs / shifted(9)), Measure::Chebyshev(Flags::BOTH), count, m);
}

#[test]
fn bands_hold_every_pair_once() {
    const BAND: usize = 8;
    for points in [2, BAND, BAND + 1, 3 * BAND, 5 * BAND + 3] {
        let tiling = Tiling::in_bands(points, BAND, 100.0);
        let mut pairs = Vec::new();
        for tile in (0..tiling.chunks()).flat_map(|chunk| tiling.tiles(chunk)) {
            for low in tiling.runs(tile).into_iter().flat_map(|run| run.lowest) {
                pairs.extend(tiling.above(tile).map(|high| (high, low)));
            }
        }
        pairs.sort_unstable();
        let all = (0..points).flat_map(|high| (0..high).map(move |low| (high, low)));
        assert_eq!(pairs, Vec::from_iter(all));
    }
}

/// These have too many nodes for the tree walker, but a small rule already has all their digits.
#[test]
fn pairs_in_bands_and_triples_on_a_triangle_agree_with_a_small_rule() {
    let control = &Control::default();
    let measure = Measure::Chebyshev(Flags::BOTH);
    let recipe = Recipe::new(measure, RuleKind::Gauss, Poles::default(), Ends::default()).unwrap();
    let build = |points| recipe.build(points, control).unwrap().unwrap();
    for (count, points) in [(2, 1090), (3, 261)] {
        let rule = &build(points);
        let divisor = Expr::integer(200) + power_sum(count, 1) + power_sum(count, 2).power(2);
        for function in &[divisor.power(-1), divisor] {
            let expected = with_precision(150, || by_tree_walker(function, &build(22), count));
            let sum = NodeSum { function, rule, count, scheme: Scheme::Present, control };
            let mut totals = vec![sum.in_doubles(Bounding::Ranges, Level::new())];
            totals
                .extend(levels().into_iter().map(|level| sum.in_doubles(Bounding::Blocks, level)));
            totals.push(sum.in_double_doubles(Bounding::Blocks, Level::new()));
            for total in totals.into_iter().map(|total| total.unwrap().unwrap()) {
                assert!(
                    with_precision(150, || &total.value - &expected).may_be_zero(),
                    "n = {count}"
                );
                assert!(total.value.error() <= total.moduli * 1e-13, "n = {count}");
            }
        }
    }
}

#[test]
fn a_checkpoint_made_with_fused_products_serves_a_processor_without_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sums");
    let function = Generator { random: Rng::with_seed(1), count: 3 }.integrand(2);
    let recipe = Recipe::new(Measure::Circle, RuleKind::Gauss, Poles::default(), Ends::default());
    let rule = recipe.unwrap().build(9, &Control::default()).unwrap().unwrap();

    let saved_after = |level| {
        let checkpoint = std::sync::Arc::new(Checkpoint::open(&path, 0).unwrap());
        let control = Control { executor: checkpoint.clone(), ..Control::default() };
        let sum = NodeSum {
            function: &function,
            rule: &rule,
            count: 3,
            scheme: Scheme::Present,
            control: &control,
        };
        assert!(sum.in_doubles(Bounding::Blocks, level).unwrap().is_some());
        checkpoint.save().unwrap();
        std::fs::read(&path).unwrap()
    };
    // A sum that went by another key would be added to the file.
    let first = saved_after(Level::new());
    assert!(levels().into_iter().all(|level| saved_after(level) == first));
}

//! A one-dimensional rule from a table of points and weights. It refuses rather than guesses.

use std::path::Path;

use dashu_ratio::RBig;

use super::cells::split;
use super::columns::{find_columns, no_rows};
use super::numbers::{Cell, check_decimal_marks};
use super::text::read_text;
use crate::fault::{Fallible, Fault};
use crate::syntax::Literals;

/// The points and weights in a CSV file, exactly as written.
pub fn read_rule(path: &Path) -> Fallible<Vec<(RBig, RBig)>> {
    parse_rule(&read_text(path)?).map_err(|fault| Fault {
        message: format!("in `{}`, {}", path.display(), fault.message),
        ..fault
    })
}

fn parse_rule(text: &str) -> Fallible<Vec<(RBig, RBig)>> {
    let (separator, rows) = split(text)?;
    let (columns, first) = find_columns(&rows)?;
    let data = rows[first..].iter().filter(|row| !row.is_comment);
    let pairs: Vec<_> = data.map(|row| columns.pick(row)).collect::<Fallible<_>>()?;
    if pairs.is_empty() {
        return Err(no_rows());
    }

    check_decimal_marks(pairs.as_flattened(), separator)?;
    let mut literals = Literals::default();
    let read = |[point, weight]: &[Cell; 2]| {
        Ok((point.value(&mut literals)?, weight.value(&mut literals)?))
    };
    pairs.iter().map(read).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fault::Code;

    #[test]
    fn every_form_gives_the_same_rule() {
        for text in [
            "x,weight\n-0.5,1.25\n2,0.75\n",
            "-1/2,5/4\r2,7.5E-1",
            "sep=;\r\nPoints;WEIGHTS\r\n-0,5;1,25\r\n;\r\n2;0,75\r\n",
            "-0,5\t1,25\n\n2\t0,75\t\n",
            "\"x\",\"w\"\n\"-0,5\",\"1,25\"\n\"2\", \"3/4\"\n",
            "My rule, 2 points\ndegree,1\n\nWeight (w),Node\n1.25,−.5\n0.75,2\n",
            "2-point rule,,\n,-0.5,1.25\n,2,0.75\n",
            "# w x\n 1.25   -5e-1\n# more\n 0.75    2\n",
            "# weight,x\n1.25,-0.5\n0.75,2\n",
            "where,weight\n-0.5,1.25\n2,0.75\n",
            "x,weight\nm,-\n-0.5,1.25\n2,0.75\n",
            "x;w\n[1/s];(1)\n-0,5;1,25\n2;0,75\n",
            "x w\n# in SI\n°C kg·m^-2\n-0.5 1.25\n2 0.75\n",
            "partition_1,x_1,theta_1,weight\n,,rad,\n0,-0.5,2.1,1.25\n1,2,0.3,0.75\n",
            ",x,w\n0,-0.5,1.25\n1,2,0.75\n",
            "partition_1,x_1,theta_1,weight\n0,-0.5,2.1,1.25\n1,2,0.3,0.75\n",
        ] {
            let rule = parse_rule(text).unwrap_or_else(|fault| panic!("{text:?}: {fault}"));
            let shown: Vec<_> = rule.iter().map(|(x, weight)| format!("{x} {weight}")).collect();
            assert_eq!(shown, ["-1/2 5/4", "2 3/4"], "{text:?}");
        }
    }

    #[test]
    fn doubtful_files_are_refused_with_line_and_value() {
        for (text, complaint) in [
            ("x,w\n1,2\n\n\n3,abc\n", "line 5: `abc` is not a number"),
            ("x,w\nm,-\nm,-\n1,2\n", "line 3: `m` is not a number"),
            ("x,w\nm,1\n1,2\n", "line 2: `m` is not a number"),
            ("x,w\nO.5,O.25\n1,2\n", "line 2: `O.5` is not a number"),
            ("x,w\n-inf,NaN\n1,2\n", "line 2: `-inf` is not a number"),
            ("x,w\n#N/A,#N/A\n1,2\n", "line 2: `#N/A` is not a number"),
            ("x,w\n(0.5),(2)\n1,2\n", "line 2: `(0.5)` is not a number"),
            ("x,w\n1/2,1/3x\n1,2\n", "line 2: `1/3x` is not a number"),
            ("O.5,1\n1,2\n", "line 1: `O.5` is not a number"),
            ("0;1\n1,2\n3,4\n", "line 1: `0;1` is not a point and a weight"),
            ("1,2\n#N/A,3\n", "line 2: `#N/A` is not a number"),
            ("1,2\n3,\n", "line 2: `3` comes without a weight"),
            ("x,w\n0,5,1\n", "line 2: `1` is in no column"),
            ("0,5,0,25\n", "line 1: cannot tell"),
            ("Weights, by Boole\n1,2\n", "line 1: cannot tell"),
            ("a,b\n1,2\n", "line 1: cannot tell"),
            ("1\t1,234\n", "line 1: `1,234` may be"),
            ("1;0,5\n2;1.234\n", "`1.234` on line 2"),
            ("1,1/0\n", "divides by zero"),
            ("\"title\n1,2\n3,\"4\"\n5,6\n", "line 1: a quote"),
            ("x_1,x_2,weight\n1,2,3\n", "several columns"),
            ("x,weight\n", "no row of numbers"),
            ("", "no row of numbers"),
        ] {
            let fault = parse_rule(text).expect_err(text);
            assert!(fault.message.contains(complaint) && fault.help.is_some(), "{text:?}: {fault}");
        }
    }

    #[test]
    fn a_fault_names_the_file_and_keeps_a_limit_code() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("rule.csv");
        std::fs::write(&path, "1,1e9999999").unwrap();
        let fault = read_rule(&path).unwrap_err();
        assert!(fault.code == Code::Limit && fault.message.contains("rule.csv`, line 1"));
    }
}

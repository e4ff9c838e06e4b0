//! One snapshot for each kind of mistake, with the source above its report.

const MISTAKES: &[(&str, &str)] = &[
    ("missing_times", "integrate 2x over Sp(2)"),
    ("unclosed_bracket", "average tr(M^2 over Sp(4)"),
    ("missing_let", "f = tr(M)^2"),
    ("mathematica", "average Tr[M] over Sp(4)"),
    ("python_imaginary", "1 + 2j"),
    ("latex", "average cos(\\theta) over Sp(2)"),
    ("subscript", "average x_1 over Sp(2)"),
    ("lower_case_weight", "average tr(M) over sp(4)"),
    ("unknown_name", "integrate trace(M) over Sp(4)"),
    ("misspelled_definition", "let moment = 3\nmomnet + 1"),
    ("identity_matrix", "average det(I - M) over Sp(4)"),
    ("other_ensemble", "average tr(M^2) over Wishart(3, 5)"),
    ("no_rule_for_real_matrices", "nodes GOE(3) with m = 2"),
    ("size_without_symbol", "average tr(M^4) over GUE(N)"),
    ("symbols_without_comma", "symbol s t"),
    ("python_call", "cub.average(\"tr(M)\", over=\"Sp(4)\")"),
    ("several_curves", "plot t, t^2 for t in 1..3"),
    ("tensor_sign", "average tr(M ⊗ M) over SU(2)"),
    ("expectation_sign", "E(tr(M)^2)"),
    ("wrong_labels", "average tr(rep(M, [1, 0])) over SU(4)"),
    ("spinor_of_rotations", "average tr(rep(M, [0, 0, 1]))^2 over SO(7)"),
    ("large_representation", "average tr(rep(M, [0, 0, 0, 1, 0, 0, 0, 0])) over E8"),
    ("two_matrices", "average tr(M[1] * M[2]) over SU(2)^2"),
    ("variables_of_a_product", "average sum(x) over SU(2) * G2"),
    ("group_for_matrix", "average tr(U) over U(3)"),
    ("transpose", "average tr(M * M') over U(3)"),
    ("recursion", "let f(k) = k * f(k - 1)"),
    ("reserved_variable", "let f(x) = x^2"),
    ("bare_variable", "integrate x^2 over Sp(4)"),
    ("bare_matrix", "average M^2 over Sp(4)"),
    ("no_integral", "tr(M)^2"),
    ("no_weight", "average tr(M)^2"),
    ("index_zero", "average x[0] over Sp(4)"),
    ("arity", "integrate p() over Sp(4)"),
    ("odd_symplectic", "integrate 1 over Sp(3)"),
    ("not_integrable", "integrate 1 over density(1, 1/x, 0, 1)"),
    ("nodes_of_both_halves", "nodes O(4) with m = 1"),
    ("negative_m", "integrate 1 over Sp(4) with m = -1"),
    ("unknown_option", "average tr(M) over Sp(4) with digit = 20"),
    ("missing_rule", "integrate 1 over hermite(2) with rule = lobatto"),
    ("no_determinant", "average tr(M)^2 / (9 + p(1)) over Sp(8) with method = determinant"),
    ("not_symmetric", "integrate x[1] over Sp(4)"),
    ("pole_outside_disc", "poles Q = [1.5]"),
    ("unpaired_pole", "poles Q = [0.3 + 0.4i]"),
    ("pole_in_domain", "integrate 1 / prod(x - 1/2) over Sp(4)"),
    ("pole_at_end", "average 1 / det(1 - M) over SO(4)"),
    ("pole_at_fixed_eigenvalue", "average 1 / det(1 - adjoint(M)) over SU(3)"),
    ("rule_too_small", "integrate 1 over SO(2) with m = 1, poles = [0.1, 0.2, 0.3, 0.4, 0.5]"),
    ("not_finite", "1/0"),
    ("earlier_definition", "let f(t) = 1 / (t - 2)\nlet g(t) = f(t + 1)\n3 + g(1)"),
    ("not_rational", "average tr(M)^2 * exp(tr(M)) over Sp(4) with digits = exact"),
    ("too_many_nodes", "integrand f = tr(M)^2 * max(x)\naverage f over Sp(80) with m = 40"),
    ("limit", "[k for k in 1..1e12]"),
    ("undecided", "assert (average tr(M)^2 over Sp(4)) < 1"),
    ("plot_without_a_list", "plot sin(t)"),
    ("assertion", "assert (average tr(M)^2 over Sp(4)) == 2"),
    ("failed_check", "assert check_exact tr(M)^6 over Sp(4) with m = 2"),
    ("io", "integrate 1 over quadrature(1, \"missing.csv\", 3)"),
];

#[test]
fn each_mistake_has_its_report() {
    for (name, source) in MISTAKES {
        let report = cub::run(source).expect_err(name).report();
        insta::with_settings!({omit_expression => true, prepend_module_to_snapshot => false}, {
            insta::assert_snapshot!(*name, format!("{source}\n\n{report}"));
        });
    }
}

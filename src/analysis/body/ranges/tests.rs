//! Each case is the body of a function, in which `see(...)` marks the values that are asked about.

use super::Range;
use crate::analysis::{Cache, Context, Facts, View};
use crate::front::lower_text;
use crate::ir::{Assumptions, Op};
use crate::target::Costs;

const INT: Range = (i32::MIN as i128, i32::MAX as i128);
const UNSIGNED: Range = (0, u32::MAX as i128);
const HEAD: &str = "#define N 40\ntypedef unsigned char byte; typedef long word; void see(), change(int *);
    struct bits { unsigned low : 3; int mid : 4; } bits;
    void f(int n, unsigned u, byte b, word w, signed char c)";

fn seen(assume: &Assumptions, code: &str) -> Vec<Range> {
    let program = lower_text(&format!("{HEAD} {{ {code} }}\n"), assume.clone());
    let (facts, cache, costs) = (Facts::of(&program), Cache::default(), Costs::default());
    let context = Context {
        facts: &facts,
        cache: &cache,
        costs: &costs,
        goal: Default::default(),
        promote: Default::default(),
    };
    let mut ranges = Vec::new();
    for view in program.functions.keys().filter_map(|function| View::of(&program, context, function)) {
        for call in view.body.insts_in(view.body.root) {
            let Op::Call { args, .. } = &view.body[call].op else { continue };
            for (arg, range) in args.iter().filter_map(|&arg| Some((arg, view.ranges().of(arg)?))) {
                if let Some((var, at)) =
                    view.body.loaded_var(arg).filter(|&var| view.is_private(var)).zip(view.point(arg))
                {
                    assert_eq!(view.ranges().of_var_at(var, at), Some(range), "{code}");
                }
                ranges.push(range);
            }
        }
    }
    ranges
}

fn fixed() -> Assumptions {
    Assumptions { fixed_config: true, ..Assumptions::default() }
}

fn check(assume: Assumptions, cases: &[(&str, &[Range])]) {
    let wrong =
        cases.iter().map(|(code, wanted)| (code, seen(&assume, code), wanted)).filter(|it| it.1 != *it.2);
    assert_eq!(wrong.collect::<Vec<_>>(), []);
}

#[test]
fn counters_have_tight_bounds() {
    let cases: &[(&str, &[Range])] = &[
        ("unsigned j; for (j = 0; j < 40; j += 3) see(j, j / 8); see(j);", &[(0, 39), (0, 4), (40, 42)]),
        ("int i; for (i = 39; i >= 0; i--) see(i); see(i);", &[(0, 39), (-1, -1)]),
        ("for (unsigned i = 40; i > 0; i--) see(i);", &[(1, 40)]),
        ("for (unsigned i = 40; i--;) see(i);", &[(0, 39)]),
        ("for (int i = 0; i != 40; i++) see(i);", &[(0, 39)]),
        ("int i = 10; do see(i); while (--i);", &[(1, 10)]),
        ("int i = 0; do see(i); while (++i < n);", &[(0, INT.1 - 1)]),
        ("for (int i = 0; i < 8; i++) for (int j = i; j < 10; j++) see(i * 10 + j);", &[(0, 79)]),
        ("int i = 0; while (u--) { see(i); i = (i + 1) % 10; }", &[(0, 9)]),
        ("int i = 0; if (n) goto in; top: i++; in: see(i); if (i < 5) goto top;", &[(0, 5)]),
        ("for (word i = 0; i < 40; i++) see(i); for (byte i = 0; i < 40; i++) see(i);", &[(0, 39), (0, 39)]),
    ];
    check(fixed(), cases);
    check(Assumptions::default(), cases);
}

#[test]
fn tests_narrow_only_what_they_dominate() {
    check(
        fixed(),
        &[
            ("if (n >= 0 && 10 > n) see(n); else see(n); see(n);", &[(0, 9), INT, INT]),
            ("if (n < 1 || n > 6) return; see(n); n = u; see(n);", &[(1, 6), INT]),
            ("if (n < 0) n = 0; if (n > 9) n = 9; see(n);", &[(0, 9)]),
            ("see(u < 5 ? u : 5);", &[(0, 5)]),
            (
                "switch (n) { case 1: case 3: see(n); break; case 7: see(n); case 8: see(n); }",
                &[(1, 3), (7, 7), INT],
            ),
            ("switch (n) { case 1: default: case 3: see(n); }", &[INT]),
            ("if (n > 0) { change(&n); see(n); }", &[INT]),
            ("if (n < 10u) see(n); if ((byte)n < 10) see(n);", &[INT, INT]),
            ("if (u++ < 10) see(u);", &[(1, 10)]),
        ],
    );
}

#[test]
fn overflow_and_unset_variables_give_any_value() {
    check(
        fixed(),
        &[
            ("for (int i = 1; i != n; i++) see(i);", &[INT]),
            ("for (int i = 0; i <= n; i++) see(i);", &[INT]),
            ("for (int i = 0; i < n; i += 2) see(i);", &[(INT.0, INT.1 - 1)]),
            ("for (unsigned i = 0; i != 40; i += 3) see(i);", &[UNSIGNED]),
            ("if (u < 5) see(u - 1, u - 5);", &[UNSIGNED, (UNSIGNED.1 - 4, UNSIGNED.1)]),
            ("for (byte i = 0; i < 256; i++) see(i); ", &[(0, 255)]),
            ("int x; if (n) x = 1; see(x);", &[INT]),
            ("while (u--) { int x; if (n) see(x); x = 1; }", &[INT]),
            (
                "see(c, (unsigned)c, c % 4, n & 7, b >> 4, -b);",
                &[(-128, 127), UNSIGNED, (-3, 3), (0, 7), (0, 15), (-255, 0)],
            ),
            ("_Bool t = 256; see(t); t++; see(t); t = n; see(t);", &[(1, 1), (1, 1), (0, 1)]),
            ("see(bits.low, bits.low = 9, bits.mid);", &[(0, 7), (0, 7), (-8, 15)]),
        ],
    );
    let past_the_end = "n = 2147483647; see(n + 1);";
    check(fixed(), &[(past_the_end, &[INT])]);
    check(Assumptions { signed_overflow_wraps: true, ..fixed() }, &[(past_the_end, &[(INT.0, INT.0)])]);
}

#[test]
fn another_configuration_is_allowed_for() {
    check(fixed(), &[("for (int i = 0; i < N; i++) see(i); see(b);", &[(0, 39), (0, 255)])]);
    check(
        Assumptions::default(),
        &[
            ("for (int i = 0; i < N; i++) see(i);", &[(0, INT.1 - 1)]),
            ("switch (n) { case N: see(n); }", &[INT]),
            ("n = sizeof(int); see(n); n = b; see(n);", &[INT, INT]),
            ("w = 100000; n = w; see(n); b = 200; n = b; see(n);", &[INT, INT]),
            ("b = 3; see(b - 5 < 0); n = -1; see(n < N);", &[(0, 1), (0, 1)]),
            ("n = bits.low; see(n < 8);", &[(0, 1)]),
        ],
    );
}

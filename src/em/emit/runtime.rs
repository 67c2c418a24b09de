//! What EM has no instruction for, as private procedures of each module that needs them.

use ustr::Ustr;

use crate::em::module::{Error, Line, Location, Sizes, Statement, Symbol};
use crate::em::text;

/// Each procedure: its name, the bytes of its locals, and its code, with `|` between lines. `W` and `P` stand
/// for the word and pointer size, and `F` for the size of a float.
const PROCEDURES: &[(&str, &str, &str)] = &[
    // (count, to, from): copies bytes; the count is not zero.
    (
        "copy",
        "0",
        "1| lal 2*P| loi P| loi 1| lal P| loi P| sti 1\
         | lal 2*P| loi P| adp 1| lal 2*P| sti P| lal P| loi P| adp 1| lal P| sti P\
         | lal 0| loi P| loc 1| loc W| loc P| cuu| sbu P| dup P| lal 0| sti P| zer P| cms P| zne *1| ret 0",
    ),
    // (end, start): zeroes words; there is at least one.
    (
        "zero",
        "0",
        "1| loc 0| sil P| lal P| loi P| adp W| lal P| sti P| lal P| loi P| lal 0| loi P| cms P| zne *1| ret 0",
    ),
    ("compare_float", "0", COMPARE),
    ("compare_double", "0", COMPARE),
    // (is signed, value): the high half times 2^32 is exact, and so is the low half, so the sum is rounded once.
    ("wide_to_double", "0", WIDE_TO_DOUBLE),
    ("wide_to_float", "0", WIDE_TO_DOUBLE),
    // (value): converts the magnitude in two halves, and negates it if need be.
    (
        "double_to_wide",
        "8",
        " zrl -4| ldl 0| zrf 8| cmf 8| zge *1| ldl 0| ngf 8| sdl 0| inl -4\
         |1| ldl 0| loc 65536| loc 4| loc 8| cif| dup 8| mlf 8| dvf 8| loc 8| loc 4| cfu| stl -8\
         | lol -8| loc 4| loc 8| cuu| loc 32| slu 8\
         | ldl 0| lol -8| loc 4| loc 8| cuf| loc 65536| loc 4| loc 8| cif| dup 8| mlf 8| mlf 8| sbf 8\
         | loc 8| loc 4| cfu| loc 4| loc 8| cuu| ior 8| sdl 0\
         | lol -4| zeq *2| ldl 0| ngi 8| sdl 0|2| ldl 0| ret 8",
    ),
];

/// (result if unordered, right, left). Only a NaN compares equal to both 0 and 1.
const COMPARE: &str = " lal W+F| loi F| lal W| loi F| cmf F| dup W| zeq *1| ret W|1| asp W\
    | lal W+F| loi F| zrf F| cmf F| zne *2| lal W+F| loi F| loc 1| loc W| loc F| cif| cmf F| zeq *4\
    |2| lal W| loi F| zrf F| cmf F| zne *3| lal W| loi F| loc 1| loc W| loc F| cif| cmf F| zeq *4\
    |3| loc 0| ret W|4| lol 0| ret W";

const WIDE_TO_DOUBLE: &str = " lol 0| zeq *1| ldl 4| loc 32| sri 8| loc 8| loc 4| cuu| loc 4| loc 8| cif| bra *2\
    |1| ldl 4| loc 32| sri 8| loc 8| loc 4| cuu| loc 4| loc 8| cuf\
    |2| loc 65536| loc 4| loc 8| cif| dup 8| mlf 8| mlf 8\
    | ldl 4| loc 8| loc 4| cuu| loc 4| loc 8| cuf| adf 8| loc 8| loc F| cff| ret F";

/// Comes first when the result is a `float`, which must not be rounded twice. If the high half is beyond 21
/// bits, the lowest 11 bits of the value are folded into the next one, which makes the `double` exact.
const FOLD_LOW_BITS: &str = " ldl 4| loc 53| sri 8| loc 8| loc 4| cuu| dup 4| zeq *7| lol 0| adi 4|7| zeq *8\
    | ldl 4| loc 8| loc 4| cuu| loc 2047| and 4| zeq *8\
    | ldl 4| loc 11| sri 8| loc 1| loc 4| loc 8| cuu| ior 8| loc 11| slu 8| sdl 4|8|";

pub fn symbol(name: &str) -> Ustr {
    format!("__derefc_{name}").into()
}

pub fn procedures(names: &[&str], sizes: Sizes) -> Result<Vec<Line>, Error> {
    let mut lines = Vec::new();
    for (name, locals, code) in PROCEDURES.iter().filter(|procedure| names.contains(&procedure.0)) {
        let start = if *name == "wide_to_float" { FOLD_LOW_BITS } else { "" };
        let code = format!("{start}{code}")
            .replace("| loc 8| loc F| cff", if name.ends_with("float") { "| loc 8| loc 4| cff" } else { "" })
            .replace('W', &sizes.word.to_string())
            .replace('P', &sizes.pointer.to_string())
            .replace('F', if name.ends_with("float") { "4" } else { "8" });
        let source =
            format!(" pro ${},{locals}| mes 3|{code}| end {locals}", symbol(name)).replace('|', "\n");
        lines.push(Symbol::Procedure(symbol(name)).declaration(false).into());
        let at = Location { file: "<run time>".into(), line: 0 };
        for line in text::read_lines(at.file, source.as_bytes())? {
            let source = Some(at).filter(|_| matches!(line.statement, Statement::Instruction(..)));
            lines.push(Line { statement: line.statement, number: 0, source });
        }
    }
    Ok(lines)
}

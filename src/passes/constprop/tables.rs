//! The values of globals and table entries that nothing changes.

use crate::analysis::Facts;
use crate::passes::prelude::*;

/// What a place holds for ever, if it is an integer or a null pointer. `index_of` gives the values of subscripts.
pub fn initial_value(
    program: &Program,
    facts: &Facts,
    body: &Body,
    place: InstId,
    index_of: &dyn Fn(InstId) -> Option<i128>,
) -> Option<i128> {
    let ty = &body[place].ty;
    let Op::Global(global) = body[body.base_place(place)].op else { return None };
    if !(ty.is_int() || ty.is_pointer())
        || !is_settled(program, facts, global)
        || body.is_volatile(program, place)
    {
        return None;
    }
    let path = path_to(program, body, place, index_of)?;
    let (source, init) = match &program.globals[global].initializer {
        Some(Initializer::Lowered(source, init)) => (&**source, *init),
        Some(Initializer::Opaque(_)) => return None,
        // Another file may hold the definition that this one only promises.
        None => return (!program.is_exposed(global)).then_some(0),
    };
    if !path.is_empty()
        && !program.assume.fixed_config
        && !has_fixed_positions(program, source[init].span, &path)
    {
        return None;
    }
    let (value, rest) = match &source[init].op {
        Op::Aggregate { paths, values } => {
            let covers = |(given, wanted): (&Designator, &Designator)| match (given, wanted) {
                (Designator::Range(first, last), Designator::Element(index)) => {
                    (first..=last).contains(&index)
                }
                _ => given == wanted,
            };
            match paths.iter().rposition(|given| given.iter().zip(&path).all(covers)) {
                Some(position) => (values[position], path.get(paths[position].len()..)?),
                None => return Some(0),
            }
        }
        _ => (init, &path[..]),
    };
    match (&source[value].op, rest) {
        (Op::String(units), &[Designator::Element(index)]) => {
            let unit = units.get(usize::try_from(index).ok()?).copied().unwrap_or(0);
            convert_int(&program.target, unit.into(), ty.as_int()?)
        }
        (_, []) => {
            fold_conversion(program, evaluate(program, source, value, &|_| None)?, &source[value].ty, ty)
        }
        _ => None,
    }
}

fn is_settled(program: &Program, facts: &Facts, id: GlobalId) -> bool {
    let global = &program.globals[id];
    let mut element = &global.ty;
    while let Some(inner) = element.element() {
        element = inner;
    }
    let is_replaceable =
        global.linkage == Linkage::External && program.assume.interposable && !program.assume.whole_program;
    let is_plain = !global.attributes.weak && !global.attributes.used_from_outside && !global.added;
    global.defined_in.is_some()
        && is_plain
        && !is_replaceable
        && (element.qualifiers.is_const || !facts.is_ever_written(id))
}

fn path_to(
    program: &Program,
    body: &Body,
    place: InstId,
    index_of: &dyn Fn(InstId) -> Option<i128>,
) -> Option<Vec<Designator>> {
    let (base, step) = match body[place].op {
        Op::Field(base, position) => {
            let is_plain =
                !program.records[body[base].ty.as_record()?].is_union && !body.is_bit_field(program, place);
            (base, is_plain.then_some(Designator::Field(position))?)
        }
        Op::Index(base, index) => {
            let TypeKind::Array(_, Length::Fixed(length)) = body[base].ty.kind else { return None };
            (base, Designator::Element(u64::try_from(index_of(index)?).ok().filter(|&index| index < length)?))
        }
        _ => return Some(Vec::new()),
    };
    let mut path = path_to(program, body, base, index_of)?;
    path.push(step);
    Some(path)
}

/// Macros, designators and the lengths of inner arrays can all move an entry in another configuration.
fn has_fixed_positions(program: &Program, initializer: Span, path: &[Designator]) -> bool {
    let source = program.source(initializer.unit);
    let is_plain =
        |token: u32| source.from_macro_body(token).is_none() && source.tokens[token as usize].text != "[";
    path[1..].iter().all(|step| matches!(step, Designator::Field(_)))
        && !source.has_macro_call(initializer)
        && (initializer.start..initializer.end).all(is_plain)
}

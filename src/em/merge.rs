//! One module from many, with their private names kept apart.

use rustc_hash::{FxHashMap, FxHashSet};
use ustr::Ustr;

use super::module::{Arg, Error, Line, Location, Module, Statement, Symbol, Value, message};
use super::opcode::{Pseudo, Takes};

pub fn merge(first: Module, others: Vec<Module>) -> Result<Module, Error> {
    if others.is_empty() {
        return Ok(first);
    }
    let sizes = Statement::message(message::SIZES, &[first.sizes.word.into(), first.sizes.pointer.into()]);
    let mut merged = Module { name: first.name, sizes: first.sizes, lines: vec![sizes.into()] };
    let modules: Vec<Module> = [first].into_iter().chain(others).collect();
    let symbols: Vec<Vec<(Symbol, bool)>> = modules.iter().map(Module::symbols_in_order).collect();
    let external = symbols.iter().flatten().filter(|(_, external)| *external);
    let mut taken: FxHashSet<Ustr> = external.map(|(symbol, _)| symbol.name()).collect();
    let mut defined = FxHashSet::default();
    let mut has_hol = false;

    for (module, symbols) in modules.into_iter().zip(symbols) {
        let fail = |at, message| Err(Error { at, procedure: None, message });
        if module.sizes != merged.sizes {
            let message =
                format!("this is {} code, but {} is {} code", module.sizes, merged.name, merged.sizes);
            return fail(Location { file: module.name, line: 0 }, message);
        }
        let mut renamed = FxHashMap::default();
        for (symbol, external) in symbols {
            let name = if external { symbol.name() } else { fresh_name(symbol.name(), &mut taken) };
            renamed.insert(symbol, name);
            if !name.starts_with('.') {
                let mut declaration = symbol.declaration(external);
                rename(&mut declaration, &renamed);
                merged.lines.push(declaration.into());
            }
        }
        let mut is_under_foreign_hol = has_hol;
        for line in &module.lines {
            let mut statement = line.statement.clone();
            rename(&mut statement, &renamed);
            let definition = match statement {
                Statement::Pseudo(Pseudo::Exa | Pseudo::Exp | Pseudo::Ina | Pseudo::Inp, _) => continue,
                _ if statement.as_message(message::SIZES).is_some() => continue,
                Statement::Instruction(op, Arg::Int(_))
                    if op.takes() == Takes::Global && is_under_foreign_hol =>
                {
                    return fail(
                        module.locate(line),
                        "this would refer to the `hol` block of another module".into(),
                    );
                }
                Statement::Pseudo(Pseudo::Hol, _) => {
                    (has_hol, is_under_foreign_hol) = (true, false);
                    None
                }
                Statement::DataLabel(name) => Some(Symbol::Data(name)),
                _ => statement.as_procedure_start().map(Symbol::Procedure),
            };
            if let Some(symbol) = definition.filter(|&symbol| !defined.insert(symbol)) {
                return fail(module.locate(line), format!("`{}` is defined twice", symbol.name()));
            }
            merged.lines.push(Line { statement, number: 0, source: line.source });
        }
    }
    Ok(merged)
}

/// A numbered label keeps that form while the compact format has a number for it.
fn fresh_name(wanted: Ustr, taken: &mut FxHashSet<Ustr>) -> Ustr {
    let mut name = wanted;
    let mut number = taken.len();
    while !taken.insert(name) {
        number += 1;
        name = match wanted.starts_with('.') {
            true if number <= 32767 => format!(".{number}").into(),
            true => format!("_data{number}").into(),
            false => format!("{wanted}_{number}").into(),
        };
    }
    name
}

fn rename(statement: &mut Statement, renamed: &FxHashMap<Symbol, Ustr>) {
    let rename_arg = |arg: &mut Arg| {
        if let Some(&new) = Symbol::of(*arg).and_then(|symbol| renamed.get(&symbol))
            && let Arg::Data(name, _) | Arg::Procedure(name) = arg
        {
            *name = new;
        }
    };
    match statement {
        Statement::Label(_) => {}
        Statement::DataLabel(name) => *name = renamed.get(&Symbol::Data(*name)).copied().unwrap_or(*name),
        Statement::Instruction(_, arg) => rename_arg(arg),
        Statement::Pseudo(_, values) => {
            for value in values {
                if let Value::Plain(arg) = value {
                    rename_arg(arg);
                }
            }
        }
    }
}

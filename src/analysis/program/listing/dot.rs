//! A listing as a Graphviz graph. Whatever comes from the user's files passes through [`quoted`].

use super::{Alias, Call, Effects, Flow, Listing, Loop, block_names};
use rustc_hash::{FxHashMap, FxHashSet};

impl Listing {
    pub fn to_dot(&self) -> String {
        let (name, mut lines) = match self {
            Listing::Calls(all) => ("calls", calls(all)),
            Listing::Effects(all) => ("effects", effects(all)),
            Listing::Aliases(all) => ("aliases", aliases(all)),
            Listing::Flow(all) => ("cfg", all.iter().enumerate().flat_map(flow).collect()),
            Listing::Loops(all) => ("loops", loops(all)),
        };
        lines.insert(0, "node [shape=box, fontname=monospace];".to_owned());
        format!(
            "digraph {name} {{\n{}}}\n",
            lines.iter().map(|line| format!("  {line}\n")).collect::<String>()
        )
    }
}

/// In a label, `\` starts an escape and `&` an entity. A line ends flush left.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '&' => quoted += "&amp;",
            '\n' => quoted += "\\l",
            _ => quoted.push(if character.is_control() { char::REPLACEMENT_CHARACTER } else { character }),
        }
    }
    quoted + "\""
}

/// The node of each function, which holds its file too where two files have a function of that name.
fn function_nodes<'a>(functions: impl Iterator<Item = (&'a str, &'a str)>) -> impl Fn(&str, &str) -> String {
    let mut files = FxHashMap::default();
    let repeated = functions.filter(|&(name, file)| *files.entry(name).or_insert(file) != file);
    let repeated: FxHashSet<String> = repeated.map(|(name, _)| name.to_owned()).collect();
    move |name, file| match repeated.contains(name) && !file.is_empty() {
        true => quoted(&format!("{name} ({file})")),
        false => quoted(name),
    }
}

fn distinct(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    lines.filter(|line| seen.insert(line.clone())).collect()
}

fn calls(all: &[Call]) -> Vec<String> {
    let callees = all.iter().filter_map(|call| Some((&call.callee[..], call.callee_file.as_deref()?)));
    let node = function_nodes(all.iter().map(|call| (&call.caller[..], &call.file[..])).chain(callees));
    distinct(all.iter().map(|call| {
        let (from, to) =
            (node(&call.caller, &call.file), node(&call.callee, call.callee_file.as_deref().unwrap_or("")));
        format!("{from} -> {to}{};", if call.indirect { " [style=dashed]" } else { "" })
    }))
}

/// Arrows follow the data: from what a function uses, and to what it modifies.
fn effects(all: &[Effects]) -> Vec<String> {
    let node = function_nodes(all.iter().map(|each| (&each.name[..], &each.file[..])));
    let mut lines = Vec::new();
    for (number, each) in all.iter().enumerate() {
        let function = node(&each.name, &each.file);
        lines.push(format!("{function};"));
        for (names, label) in [(&each.changes, "mod"), (&each.reads, "use")] {
            for name in names {
                let scope = if name.starts_with('*') { number.to_string() } else { "static".to_owned() };
                let memory = quoted(&format!("{scope}:{name}"));
                let (from, to) = if label == "mod" { (&function, &memory) } else { (&memory, &function) };
                lines.push(format!("{memory} [shape=ellipse, label={}];", quoted(name)));
                lines.push(format!("{from} -> {to} [label={label}];"));
            }
        }
    }
    distinct(lines.into_iter())
}

fn cluster(number: usize, label: &str, lines: Vec<String>) -> Vec<String> {
    let inside =
        std::iter::once(format!("label={};", quoted(label))).chain(lines).map(|line| format!("  {line}"));
    std::iter::once(format!("subgraph cluster_{number} {{")).chain(inside).chain(["}".to_owned()]).collect()
}

fn aliases(all: &[Alias]) -> Vec<String> {
    let of_function = |(number, pairs): (usize, &[Alias])| {
        let node = |name: &str| quoted(&format!("{number}:{name}"));
        let nodes = pairs
            .iter()
            .flat_map(|pair| &pair.names)
            .map(|name| format!("{} [label={}];", node(name), quoted(name)));
        let edges = pairs
            .iter()
            .map(|pair| format!("{} -> {} [dir=none];", node(&pair.names[0]), node(&pair.names[1])));
        cluster(number, &pairs[0].function, distinct(nodes.chain(edges)))
    };
    all.chunk_by(|a, b| a.function == b.function && a.file == b.file)
        .enumerate()
        .flat_map(of_function)
        .collect()
}

fn flow((number, flow): (usize, &Flow)) -> Vec<String> {
    let mut lines = Vec::new();
    for block in &flow.blocks {
        let (id, code) = (block.id, block.instructions.join("\n"));
        lines.push(format!("f{number}b{id} [label={}];", quoted(&format!("b{id}:\n{code}\n"))));
        lines.extend(block.successors.iter().map(|next| format!("f{number}b{id} -> f{number}b{next};")));
    }
    cluster(number, &flow.name, lines)
}

/// A tree for each function, in which a loop stands below the loop around it.
fn loops(all: &[Loop]) -> Vec<String> {
    let mut lines = Vec::new();
    for (number, loops) in all.chunk_by(|a, b| a.function == b.function && a.file == b.file).enumerate() {
        lines.push(format!("f{number} [shape=ellipse, label={}];", quoted(&loops[0].function)));
        for Loop { kind, line, header, parent, blocks, .. } in loops {
            let label = quoted(&format!("{kind} loop, line {line}\n{}\n", block_names(blocks)));
            let above = parent.map_or(String::new(), |parent| format!("b{parent}"));
            lines.push(format!("f{number}b{header} [label={label}];"));
            lines.push(format!("f{number}{above} -> f{number}b{header};"));
        }
    }
    lines
}

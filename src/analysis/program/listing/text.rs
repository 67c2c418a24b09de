//! A listing as plain text.

use super::{Alias, Call, Effects, Flow, Listing, Loop, block_names, list};

impl Listing {
    pub fn to_text(&self) -> String {
        match self {
            Listing::Calls(all) => all.iter().map(call).collect(),
            Listing::Effects(all) => all.iter().map(effects).collect(),
            Listing::Aliases(all) => all.iter().map(alias).collect(),
            Listing::Flow(all) => all.iter().map(flow).collect::<Vec<_>>().join("\n"),
            Listing::Loops(all) => all.iter().map(one_loop).collect(),
        }
    }
}

fn call(Call { caller, callee, file, line, indirect, .. }: &Call) -> String {
    format!("{file}:{line}: {caller} -> {callee}{}\n", if *indirect { " (indirect)" } else { "" })
}

fn effects(Effects { name, file, line, changes, reads, captures, may, concurrent }: &Effects) -> String {
    let mut text = format!("{file}:{line}: {name}\n  mod: {}\n  use: {}\n", list(changes), list(reads));
    text.extend((!captures.is_empty()).then(|| format!("  captures: {}\n", list(captures))));
    text.extend((!may.is_empty()).then(|| format!("  may: {}\n", list(may))));
    text.extend(concurrent.as_ref().map(|reason| format!("  concurrent: {reason}\n")));
    text
}

fn alias(Alias { function, file, names: [left, right] }: &Alias) -> String {
    format!("{file}: {function}: {left} may be {right}\n")
}

fn flow(Flow { name, file, line, blocks }: &Flow) -> String {
    let mut text = format!("{file}:{line}: {name}\n");
    for block in blocks {
        let line = block.line.map_or(String::new(), |line| format!(" (line {line})"));
        let next =
            if block.successors.is_empty() { "exit".to_owned() } else { block_names(&block.successors) };
        text += &format!("  b{}{line} -> {next}\n", block.id);
        text.extend(block.instructions.iter().map(|instruction| format!("    {instruction}\n")));
    }
    text
}

fn one_loop(Loop { function, file, line, kind, depth, header, blocks, firm, strong, .. }: &Loop) -> String {
    let [blocks, firm, strong] = [blocks, firm, strong].map(|blocks| block_names(blocks));
    format!(
        "{file}:{line}: {function}: {kind} loop at depth {depth}, header b{header}\n  \
         blocks: {blocks}\n  firm: {firm}\n  strong: {strong}\n"
    )
}

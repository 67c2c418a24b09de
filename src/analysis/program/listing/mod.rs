//! The analyses by name and line, as `derefc analyze` prints them.

mod dot;
mod flow;
mod names;
mod text;

use super::Facts;
use crate::ir::{FuncId, Program};
use serde::Serialize;

/// Stands for unknown code, and for memory that has no name here.
const UNKNOWN: &str = "?";

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Listing {
    Calls(Vec<Call>),
    #[serde(rename = "functions")]
    Effects(Vec<Effects>),
    Aliases(Vec<Alias>),
    #[serde(rename = "functions")]
    Flow(Vec<Flow>),
    Loops(Vec<Loop>),
}

#[derive(Serialize, Clone, PartialEq, Eq, Hash)]
pub struct Call {
    caller: String,
    callee: String,
    file: String,
    line: u32,
    indirect: bool,
    /// Tells apart two files' private functions of one name.
    #[serde(skip_serializing_if = "Option::is_none")]
    callee_file: Option<String>,
}

#[derive(Serialize)]
pub struct Effects {
    name: String,
    file: String,
    line: u32,
    #[serde(rename = "mod")]
    changes: Vec<String>,
    #[serde(rename = "use")]
    reads: Vec<String>,
    /// The pointer parameters that may outlive the call.
    captures: Vec<String>,
    may: Vec<&'static str>,
    /// Why a second thread or a signal handler may run it.
    concurrent: Option<String>,
}

#[derive(Serialize)]
pub struct Alias {
    function: String,
    file: String,
    names: [String; 2],
}

#[derive(Serialize)]
pub struct Flow {
    name: String,
    file: String,
    line: u32,
    blocks: Vec<Block>,
}

/// Blocks are named by their position in [`Flow::blocks`].
#[derive(Serialize)]
pub struct Block {
    id: usize,
    line: Option<u32>,
    instructions: Vec<String>,
    successors: Vec<usize>,
    dominator: Option<usize>,
}

#[derive(Serialize)]
pub struct Loop {
    function: String,
    file: String,
    line: u32,
    kind: &'static str,
    depth: u32,
    header: usize,
    /// The header of the loop around it.
    parent: Option<usize>,
    blocks: Vec<usize>,
    firm: Vec<usize>,
    strong: Vec<usize>,
}

/// One of the functions that are listed.
#[derive(Clone, Copy)]
struct Subject<'a> {
    program: &'a Program,
    facts: &'a Facts,
    function: FuncId,
}

impl Subject<'_> {
    fn name(self) -> String {
        self.program.function_name(self.function).to_string()
    }

    fn file(self) -> String {
        self.program.location(self.program.functions[self.function].definition.name).file.to_string()
    }

    fn line(self) -> u32 {
        self.program.location(self.program.functions[self.function].definition.name).line
    }
}

impl Listing {
    /// Adds the entries of these functions.
    pub fn add(&mut self, program: &Program, functions: &[FuncId]) {
        let facts = &Facts::of(program);
        let subjects = functions.iter().map(|&function| Subject { program, facts, function });
        match self {
            Listing::Calls(all) => all.extend(subjects.flat_map(names::calls)),
            Listing::Effects(all) => all.extend(subjects.map(names::effects)),
            Listing::Aliases(all) => all.extend(subjects.flat_map(names::aliases)),
            Listing::Flow(all) => all.extend(subjects.filter_map(flow::blocks)),
            Listing::Loops(all) => all.extend(subjects.flat_map(flow::loops)),
        }
    }

    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Document<'a> {
            version: u32,
            #[serde(flatten)]
            listing: &'a Listing,
        }
        let document = Document { version: 1, listing: self };
        serde_json::to_string_pretty(&document).expect("all keys are strings") + "\n"
    }
}

/// The items with commas between them, or a dash if there are none.
fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "-".to_owned() } else { items.join(", ") }
}

fn block_names(blocks: &[usize]) -> String {
    list(blocks.iter().map(|block| format!("b{block}")))
}

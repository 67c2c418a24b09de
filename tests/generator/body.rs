//! One function while it is being written: what is in scope, and its beginning and end.

use super::{Function, Hazards, Parameter, Random, Scalar};

/// The most statements that recursion multiplies one into: two calls in each activation, two levels deep.
const RECURSION_FACTOR: usize = 7;

/// An lvalue that is valid and set.
#[derive(Clone)]
pub struct Place {
    pub text: String,
    pub scalar: Scalar,
    pub writable: bool,
    /// Its address may be passed on.
    pub lendable: bool,
    /// No call can change which object it names.
    pub stable: bool,
}

impl Place {
    pub fn new(text: impl Into<String>, scalar: Scalar) -> Place {
        Place { text: text.into(), scalar, writable: true, lendable: true, stable: true }
    }

    pub fn address(&self) -> String {
        self.text.strip_prefix('*').map_or_else(|| format!("&{}", self.text), str::to_owned)
    }
}

/// A pointer parameter that may be followed only where `condition` holds.
#[derive(Clone)]
pub struct Guarded {
    pub condition: String,
    pub parameter: Parameter,
    pub place: Place,
}

pub struct Body<'a> {
    pub random: &'a mut Random,
    pub hazards: &'a Hazards,
    pub functions: &'a [Function],
    /// For each function written so far, a bound on the statements that one call runs.
    pub costs: &'a [usize],
    pub function: &'a Function,
    /// Whether the addresses of this function's own variables may be taken.
    pub lends_locals: bool,

    pub places: Vec<Place>,
    pub guarded: Vec<Guarded>,
    /// Pointers to a `struct state`, arrays of four `unsigned`, and functions of the type `callback`.
    pub states: Vec<String>,
    pub rows: Vec<String>,
    pub callbacks: Vec<String>,
    /// Earlier expressions that are still valid, to be used again.
    pub expressions: Vec<String>,
    /// The loops around this point. Loop N counts in `iN`, which stays in 0..4.
    pub loops: usize,
    pub self_calls: usize,
    pub labels: usize,
    pub cost: usize,

    pub declarations: Vec<String>,
    pub indent: usize,
    text: String,
}

impl<'a> Body<'a> {
    pub fn new(
        random: &'a mut Random,
        hazards: &'a Hazards,
        functions: &'a [Function],
        costs: &'a [usize],
        function: &'a Function,
    ) -> Body<'a> {
        Body {
            lends_locals: function.parameters.is_empty() || random.chance(65),
            random,
            hazards,
            functions,
            costs,
            function,
            places: Vec::new(),
            guarded: Vec::new(),
            states: Vec::new(),
            rows: Vec::new(),
            callbacks: Vec::new(),
            expressions: Vec::new(),
            loops: 0,
            self_calls: 0,
            labels: 0,
            cost: 0,
            declarations: vec!["int i0, i1;".into(), "unsigned result;".into()],
            indent: 1,
            text: String::new(),
        }
    }

    /// A phase is called by `main`, and is mostly calls.
    pub fn is_phase(&self) -> bool {
        self.function.parameters.is_empty()
    }

    /// How often a statement at this point may run in one activation.
    pub fn repeats(&self) -> usize {
        4usize.pow(self.loops as u32)
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        self.cost += self.repeats();
        self.text += &format!("{}{}\n", "    ".repeat(self.indent), line.as_ref());
    }

    /// The function's definition, and its cost.
    pub fn define(mut self) -> (String, usize) {
        self.declare_locals();
        self.declare_locals_of_kinds();
        let locals = self.places.clone();
        self.add_globals();
        self.add_globals_of_kinds();
        self.add_parameters();

        let count = if self.is_phase() { 6 + self.random.below(6) } else { 1 + self.random.below(6) };
        for _ in 0..count {
            self.statement();
        }
        if self.function.parameters.contains(&Parameter::Depth) && self.self_calls == 0 {
            self.recursive_call();
            self.statement();
        }
        // Some variables go unread, so that there are dead stores and outputs that nobody wants.
        for local in locals {
            if self.is_phase() && self.random.chance(85) {
                self.line(format!("printf(\"%u\\n\", (unsigned){});", local.text));
            } else if self.random.chance(40) {
                self.line(format!("mix({});", local.text));
            }
        }
        self.leave();

        let declarations: String = self.declarations.iter().map(|line| format!("    {line}\n")).collect();
        let definition = format!("\n{}\n{{\n{declarations}\n{}}}\n", self.function.heading(), self.text);
        (definition, self.cost * if self.self_calls > 0 { RECURSION_FACTOR } else { 1 })
    }

    pub fn leave(&mut self) {
        let mut value =
            if self.function.returns_value { format!(" {}", self.expression(2)) } else { String::new() };
        if self.hazards.escapes && self.lends_locals {
            if self.function.returns_value {
                self.line(format!("result ={value};"));
                value = " result".into();
            }
            self.line("kept = saved;");
        }
        self.line(format!("return{value};"));
    }

    /// Declares a variable that nothing else uses.
    pub fn fresh_variable(&mut self, scalar: Scalar, initializer: &str) -> String {
        let name = format!("t{}", self.declarations.len());
        self.declarations.push(format!("{} {name}{initializer};", scalar.spelling()));
        name
    }

    fn declare_locals(&mut self) {
        let count = 2 + self.random.below(if self.is_phase() { 6 } else { 2 });
        for number in 0..count {
            let scalar = if number < 2 { Scalar::Unsigned } else { Scalar::any(self.random) };
            let storage = if self.random.chance(8) { "static " } else { "" };
            let value = self.random.below(200);
            self.declarations.push(format!("{storage}{} v{number} = {value};", scalar.spelling()));
            self.places
                .push(Place { lendable: self.lends_locals, ..Place::new(format!("v{number}"), scalar) });
        }
        if !self.lends_locals {
            return;
        }
        if self.hazards.escapes {
            self.declarations.push("unsigned *saved = kept;".into());
        }
        if self.hazards.pointer_values && self.random.chance(60) {
            self.declarations.push("unsigned *link = &v0;".into());
            self.places.push(Place::new("*link", Scalar::Unsigned));
        }
        if self.hazards.aggregates && (self.is_phase() || self.random.chance(30)) {
            self.declarations.push("struct state own = { 1, -2, 3, 4, { 5, 6 } };".into());
            self.declarations.push("unsigned row[4] = { 7, 8, 9 };".into());
            self.add_state("&own", "own.");
            self.add_row("row");
        }
    }

    fn add_globals(&mut self) {
        use Scalar::*;
        if self.hazards.escapes && self.random.chance(70) {
            self.places.push(Place { stable: false, ..Place::new("*kept", Unsigned) });
        }
        // Only what has static storage can be seen after a jump or an exit.
        let outlives = self.is_phase() && (self.hazards.longjmp || self.hazards.exit);
        if !self.hazards.globals && !outlives {
            return;
        }
        for (name, scalar) in [("g0", Unsigned), ("g1", Unsigned), ("g2", Int), ("g3", Byte), ("g4", Short)] {
            if self.is_phase() || self.random.chance(25) {
                self.places.push(Place::new(name, scalar));
            }
        }
        self.places.push(Place { writable: false, ..Place::new("fixed", Unsigned) });
        if self.hazards.aggregates && self.random.chance(40) {
            self.add_state("&shared", "shared.");
            self.add_row("table");
        }
    }

    fn add_parameters(&mut self) {
        for (number, &parameter) in self.function.parameters.iter().enumerate() {
            let name = format!("p{number}");
            let target = |scalar| Place::new(format!("*p{number}"), scalar);
            match parameter {
                Parameter::Value(scalar) => {
                    self.places.push(Place { lendable: self.lends_locals, ..Place::new(name, scalar) });
                }
                Parameter::Input(scalar) => self.places.push(Place { writable: false, ..target(scalar) }),
                Parameter::InOut(scalar) | Parameter::Output(scalar) => {
                    if parameter == Parameter::Output(scalar) {
                        let value = self.expression(1);
                        self.line(format!("*{name} = {value};"));
                    }
                    // Twice, to be picked more often than the locals.
                    self.places.extend([target(scalar), target(scalar)]);
                }
                Parameter::Optional(scalar) => {
                    let condition = format!("{name}{}", self.random.pick(&["", " != NULL"]));
                    self.guarded.push(Guarded { condition, parameter, place: target(scalar) });
                }
                Parameter::Flagged(scalar) => {
                    self.guarded.push(Guarded {
                        condition: format!("use_{name}"),
                        parameter,
                        place: target(scalar),
                    });
                }
                Parameter::State => self.add_state(&name, &format!("{name}->")),
                Parameter::Row => self.add_row(&name),
                Parameter::Callback => self.callbacks.push(name),
                Parameter::Depth => {}
            }
        }
    }

    fn add_state(&mut self, pointer: &str, prefix: &str) {
        self.states.push(pointer.into());
        for (field, scalar) in [("a", Scalar::Unsigned), ("b", Scalar::Int), ("c", Scalar::Byte)] {
            self.places.push(Place::new(format!("{prefix}{field}"), scalar));
        }
        if self.random.chance(30) {
            self.places.push(Place { lendable: false, ..Place::new(format!("{prefix}bits"), Scalar::Byte) });
        }
        if self.random.chance(30) {
            self.add_row(&format!("{prefix}cells"));
        }
    }

    pub fn add_row(&mut self, row: &str) {
        self.rows.push(row.into());
        let index = self.random.below(4);
        self.places.push(Place::new(format!("{row}[{index}]"), Scalar::Unsigned));
        self.places.push(Place { stable: false, ..Place::new(format!("{row}[v1 & 3]"), Scalar::Unsigned) });
    }

    /// A random place among those that `suits`.
    pub fn place(&mut self, suits: impl Fn(&Place) -> bool) -> Option<Place> {
        let suitable: Vec<&Place> = self.places.iter().filter(|place| suits(place)).collect();
        (!suitable.is_empty()).then(|| (*self.random.pick(&suitable)).clone())
    }

    /// A place to assign to, even from a call. `v0` is always one.
    pub fn target(&mut self) -> Place {
        self.place(|place| place.writable && place.stable).unwrap()
    }
}

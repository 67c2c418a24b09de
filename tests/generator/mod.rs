//! Random C programs that pass variables by reference, and are well defined by construction.
//!
//! Each seed switches on a random subset of the hazards in [`Hazards`]. With all of them in every program
//! nothing could be promoted, and a wrong safety check would hide behind a right one.
//!
//! | Danger | Why it cannot happen |
//! | --- | --- |
//! | Overflow | Arithmetic is unsigned, or signed on values known to be small |
//! | Order of evaluation | Expressions have no effects. Calls stand where C orders them, or touch different variables |
//! | Unset variables | Only an output parameter gets one, and its function writes it first |
//! | Dangling pointers | A function that lends its locals restores the global `kept` when it returns |
//! | Running for ever | Calls go to earlier functions. Recursion spends `depth`, and any other call spends `fuel` |
//! | Races | The serving thread touches a variable only while its owner waits for the answer |
//!
//! A program may also have any [`Kind`] of code that aims at the other passes.
//!
//! The programs are C89 but for what their kinds need. They print the same wherever `int` has 32 bits
//! and the low byte comes first.

mod body;
mod call;
mod expression;
mod kinds;
pub mod random;
mod statement;
mod traps;

use body::Body;
pub use kinds::{Kind, kinds_for};
use random::Random;

const PRELUDE: &str = r#"#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

struct state { unsigned a; int b; unsigned char c; unsigned bits : 5; unsigned cells[4]; };
typedef unsigned callback(unsigned *);

static unsigned g0 = 1, g1 = 20, table[4] = { 3, 1, 4, 1 };
static int g2 = -300;
static unsigned char g3 = 200;
static unsigned short g4;
static struct state shared = { 5, -6, 7, 8, { 9, 10, 11, 12 } };
static const unsigned fixed = 77;
static unsigned *kept = &g0;
static unsigned checksum, ticks, fuel, armed;
static jmp_buf recovery;

static void mix(unsigned value) { checksum = checksum * 31u + value; }

static unsigned advance(unsigned *state) { *state = *state * 5u + 3u; return *state >> 2; }

static void report(void)
{
    int i;
    for (i = 0; i < 4; i++)
        printf("%u %u ", table[i], shared.cells[i]);
    printf("%u %u %d %d %d ", g0, g1, g2, g3, g4);
    printf("%u %d %d %d %u\n", shared.a, shared.b, shared.c, shared.bits, checksum);
}
"#;

/// A way into `f0` that the text does not show. `armed` makes it one call, however often `qsort` compares.
const SORT: &str = r#"
static int compare(const void *a, const void *b)
{
    unsigned seen = g1, *saved = kept;
    if (armed) {
        armed = 0;
        f0(&seen);
        mix(seen);
        kept = saved;
    }
    return *(const int *)a - *(const int *)b;
}

static void sort(void)
{
    int pair[2] = { 2, 1 };
    armed = 1;
    qsort(pair, 2, sizeof pair[0], compare);
}
"#;

/// The first functions have the type `callback`.
const CALLBACKS: usize = 2;
const PHASES: usize = 3;
const TRAPS: usize = 2;

/// What a program may do that makes promotion hard.
struct Hazards {
    /// Two arguments of one call may be one object, even under different types.
    aliases: bool,
    /// Globals are passed as arguments, and used by name in callees.
    globals: bool,
    /// Addresses are stored in `kept`, and used through it.
    escapes: bool,
    /// Pointers are assigned, copied and compared.
    pointer_values: bool,
    /// Parameters may be null, or invalid when a flag says so.
    guards: bool,
    aggregates: bool,
    recursion: bool,
    callbacks: bool,
    /// Calls to any function at all, directly or from inside `qsort`.
    reentry: bool,
    longjmp: bool,
    exit: bool,
    kinds: Vec<Kind>,
}

impl Hazards {
    fn has(&self, kind: Kind) -> bool {
        self.kinds.contains(&kind)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    Unsigned,
    Int,
    Byte,
    Short,
}

impl Scalar {
    fn any(random: &mut Random) -> Scalar {
        use Scalar::*;
        *random.pick(&[Unsigned, Unsigned, Unsigned, Unsigned, Int, Int, Byte, Short])
    }

    fn spelling(self) -> &'static str {
        match self {
            Scalar::Unsigned => "unsigned",
            Scalar::Int => "int",
            Scalar::Byte => "unsigned char",
            Scalar::Short => "unsigned short",
        }
    }
}

/// Parameter number N is named `pN`.
#[derive(Clone, Copy, PartialEq)]
enum Parameter {
    Value(Scalar),
    InOut(Scalar),
    Input(Scalar),
    /// Written before anything else happens.
    Output(Scalar),
    /// May be null.
    Optional(Scalar),
    /// Comes with a flag `use_pN`. When that is 0, the pointer must not be followed.
    Flagged(Scalar),
    State,
    /// Points at four elements.
    Row,
    Callback,
    Depth,
}

impl Parameter {
    fn any(random: &mut Random, hazards: &Hazards) -> Parameter {
        let scalar = Scalar::any(random);
        match random.below(13) {
            0 | 1 => Parameter::Value(scalar),
            2 => Parameter::Input(scalar),
            3 | 4 => Parameter::Output(scalar),
            5 if hazards.guards => Parameter::Optional(scalar),
            6 if hazards.guards => Parameter::Flagged(scalar),
            7 if hazards.aggregates => Parameter::State,
            8 if hazards.aggregates => *random.pick(&[Parameter::State, Parameter::Row]),
            9 if hazards.callbacks => Parameter::Callback,
            _ => Parameter::InOut(scalar),
        }
    }

    fn declaration(self, number: usize) -> String {
        match self {
            Parameter::Value(scalar) => format!("{} p{number}", scalar.spelling()),
            Parameter::Input(scalar) => format!("const {} *p{number}", scalar.spelling()),
            Parameter::InOut(scalar) | Parameter::Output(scalar) | Parameter::Optional(scalar) => {
                format!("{} *p{number}", scalar.spelling())
            }
            Parameter::Flagged(scalar) => format!("int use_p{number}, {} *p{number}", scalar.spelling()),
            Parameter::State => format!("struct state *p{number}"),
            Parameter::Row => format!("unsigned p{number}[]"),
            Parameter::Callback => format!("callback *p{number}"),
            Parameter::Depth => "int depth".into(),
        }
    }
}

struct Function {
    name: String,
    parameters: Vec<Parameter>,
    returns_value: bool,
    external: bool,
    attribute: Option<&'static str>,
}

impl Function {
    fn any(index: usize, random: &mut Random, hazards: &Hazards) -> Function {
        let mut parameters = vec![Parameter::InOut(Scalar::Unsigned)];
        if index >= CALLBACKS {
            parameters = (0..1 + random.below(4)).map(|_| Parameter::any(random, hazards)).collect();
            if hazards.recursion && random.chance(40) {
                parameters.push(Parameter::Depth);
            }
        }
        let returns_value = index < CALLBACKS || random.chance(60);
        let (name, external) = (format!("f{index}"), random.chance(15));
        let mut function = Function { name, parameters, returns_value, external, attribute: None };
        if hazards.has(Kind::Attributes) && random.chance(60) {
            function.attribute = Some(kinds::true_attribute(&function, index, hazards, random));
        }
        function
    }

    fn heading(&self) -> String {
        let parameters: Vec<String> =
            self.parameters.iter().enumerate().map(|(n, p)| p.declaration(n)).collect();
        format!(
            "{}{}{}{} {}({})",
            self.attribute.map_or_else(String::new, |name| format!("__attribute__(({name})) ")),
            if self.external { "" } else { "static " },
            if self.attribute == Some("always_inline") { "__inline__ " } else { "" },
            if self.returns_value { "unsigned" } else { "void" },
            self.name,
            if parameters.is_empty() { "void".into() } else { parameters.join(", ") }
        )
    }
}

/// The program for a seed with just these kinds, the same on every machine.
pub fn generate(seed: u64, kinds: &[Kind]) -> String {
    let random = &mut Random::new(seed);
    let hazards = Hazards {
        aliases: random.chance(45),
        globals: random.chance(50),
        escapes: random.chance(25),
        pointer_values: random.chance(30),
        guards: random.chance(45),
        aggregates: random.chance(50),
        recursion: random.chance(45),
        callbacks: random.chance(35),
        reentry: random.chance(25),
        longjmp: random.chance(20),
        exit: random.chance(15),
        kinds: Kind::ALL.into_iter().filter(|kind| kinds.contains(kind)).collect(),
    };
    let count = CALLBACKS + 2 + random.below(5);
    let functions: Vec<Function> = (0..count).map(|index| Function::any(index, random, &hazards)).collect();

    let mut text = format!("/* Generated from seed {seed}. */\n{PRELUDE}\n");
    text.extend(hazards.kinds.iter().map(|kind| kind.prelude()));
    for function in &functions {
        text += &format!("{};\n", function.heading());
    }
    if hazards.reentry {
        text += SORT;
    }
    let mut costs = Vec::new();
    for function in &functions {
        let (definition, cost) = Body::new(random, &hazards, &functions, &costs, function).define();
        text += &definition;
        costs.push(cost);
    }
    for index in 0..PHASES {
        let name = format!("phase{index}");
        let phase =
            Function { name, parameters: Vec::new(), returns_value: false, external: false, attribute: None };
        text += &Body::new(random, &hazards, &functions, &costs, &phase).define().0;
    }
    let of_kinds = hazards.kinds.iter().map(|&kind| traps::patterns_of(kind));
    let families: Vec<&[&str]> = [traps::REFERENCES; TRAPS].into_iter().chain(of_kinds).collect();
    for (index, patterns) in families.iter().enumerate() {
        text += &traps::trap(&format!("trap{index}"), patterns, random);
    }
    text += &main_function(&hazards, families.len());
    // Either side of the groups may be the one that the optimizer sees.
    if random.chance(50) { text.replace("#ifdef ALT", "#ifndef ALT") } else { text }
}

fn main_function(hazards: &Hazards, traps: usize) -> String {
    let mut text = String::from("\nint main(void)\n{\n");
    if hazards.has(Kind::Threads) {
        text += "    open_server();\n";
    }
    if hazards.exit {
        text += "    atexit(report);\n";
    }
    for index in 0..traps {
        text += &format!("    trap{index}_run();\n");
    }
    for index in 0..PHASES {
        text += "    fuel = 4;\n";
        if hazards.longjmp {
            text += &format!("    if (setjmp(recovery) == 0)\n        phase{index}();\n    kept = &g0;\n");
        } else {
            text += &format!("    phase{index}();\n");
        }
        text += "    report();\n";
    }
    if hazards.has(Kind::Threads) {
        text += "    close_server();\n";
    }
    text + "    return 0;\n}\n"
}

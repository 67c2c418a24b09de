//! Kinds of code that a program may have besides references, and how each is woven into the random functions.
//! `traps` adds one aimed family for each.

use super::body::Place;
use super::{Body, CALLBACKS, Function, Hazards, Parameter, Random, Scalar};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Tags, typedefs and enumerators that mean something else in another function or block, and C99's `__func__`.
    Shadows,
    /// Unions, and an array of one element that reaches past its struct.
    Members,
    /// POSIX threads that take turns under a mutex.
    Threads,
    /// GNU attributes, all of them true.
    Attributes,
    /// Members, types, statements and definitions that depend on whether `ALT` is defined.
    Configurations,
}

impl Kind {
    pub const ALL: [Kind; 5] =
        [Kind::Shadows, Kind::Members, Kind::Threads, Kind::Attributes, Kind::Configurations];

    pub(super) fn prelude(self) -> &'static str {
        match self {
            Kind::Shadows => SHADOWS,
            Kind::Members => MEMBERS,
            Kind::Threads => THREADS,
            Kind::Attributes => ATTRIBUTES,
            Kind::Configurations => CONFIGURATIONS,
        }
    }
}

/// The kinds that a seed has when none are asked for, less those that the caller cannot run.
pub fn kinds_for(seed: u64, without: &[Kind]) -> Vec<Kind> {
    let mut random = Random::new(!seed);
    Kind::ALL.into_iter().filter(|kind| random.chance(25) && !without.contains(kind)).collect()
}

const SHADOWS: &str = "typedef unsigned word;
enum { LIMIT = 7 };
struct pair { unsigned first, second; };

static unsigned narrow(word value) { word half = value / 2u; return half + LIMIT; }

";

/// Each is valid at the start of any block, and leaves every operand of [`Kind::Shadows`] valid.
const HIDING: [[&str; 2]; 3] = [
    ["typedef unsigned char word;", "typedef unsigned short word;"],
    ["enum { LIMIT = 300 };", "unsigned LIMIT = 41;"],
    ["struct pair { unsigned second, first; };", "struct pair { unsigned char first, second; };"],
];

/// The members of the union are equally large, so a store to one leaves no byte of another unspecified.
const MEMBERS: &str = "union overlay {
    unsigned words[2];
    int signs[2];
    unsigned short halves[4];
    unsigned char bytes[8];
    struct { unsigned low, high; } parts;
};
struct vector { unsigned count, item[1]; };

static union overlay overlay = { { 0x01020304u, 9 } };
static union { unsigned room[5]; struct vector vector; } store = { { 4, 3, 2, 1 } };
static struct vector *const tail = &store.vector;

";

const THREADS: &str = "#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_t server;
static unsigned *request, is_closing;

static void *serve(void *nothing)
{
    pthread_mutex_lock(&lock);
    while (!is_closing) {
        if (request) {
            *request = *request * 3u + 1u;
            request = NULL;
            pthread_cond_broadcast(&changed);
        }
        pthread_cond_wait(&changed, &lock);
    }
    pthread_mutex_unlock(&lock);
    return nothing;
}

static void open_server(void) { if (pthread_create(&server, NULL, serve, NULL)) abort(); }

static void close_server(void)
{
    pthread_mutex_lock(&lock);
    is_closing = 1;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    pthread_join(server, NULL);
}

";

const ATTRIBUTES: &str = "static void stir(unsigned *sum, unsigned n)
{
    *sum = *sum * 3u + n;
    if (n > 0) { stir(sum, n - 1); stir(sum, n / 2); }
}

__attribute__((const, noinline)) static unsigned blend(unsigned x) { unsigned sum = x; stir(&sum, x & 3u); return sum; }

__attribute__((pure, noinline)) static unsigned peek(const unsigned *p) { unsigned sum = *p; stir(&sum, g1 & 1u); return sum; }

";

const CONFIGURATIONS: &str = "#ifdef ALT
typedef unsigned char cell;
#define STEP 3u
static unsigned tweak(unsigned x) { g4++; return x + 1u; }
#else
typedef unsigned cell;
#define STEP 0u
static unsigned tweak(unsigned x) { return x * 2u; }
#endif

struct record {
    unsigned key;
#ifdef ALT
    unsigned short size;
    unsigned extra;
#else
    unsigned size;
#endif
};

static struct record ledger = { 1, 2 };

static unsigned clip(cell value) { return value; }

";

/// An attribute that is true of the function whatever its body will be.
pub(super) fn true_attribute(
    function: &Function,
    index: usize,
    hazards: &Hazards,
    random: &mut Random,
) -> &'static str {
    let mut attributes = vec!["noinline", "noipa", "noclone", "used"];
    if function.returns_value {
        attributes.push("warn_unused_result");
    }
    let may_recur = hazards.reentry || function.parameters.contains(&Parameter::Depth);
    if index >= CALLBACKS && !function.external && !may_recur {
        attributes.push("always_inline");
    }
    random.pick::<&str>(&attributes)
}

/// A place of some unsigned type that the generator does not know, so no pointer to it is made.
fn of_unknown_type(text: &str) -> Place {
    Place { lendable: false, ..Place::new(text, Scalar::Short) }
}

impl Body<'_> {
    fn wants(&mut self, kind: Kind, percent: usize) -> bool {
        self.hazards.has(kind) && self.random.chance(percent)
    }

    pub(super) fn declare_locals_of_kinds(&mut self) {
        for hiding in HIDING {
            if self.wants(Kind::Shadows, 30) {
                self.declarations.push((*self.random.pick(&hiding)).into());
            }
        }
        if self.wants(Kind::Shadows, 60) {
            self.declarations.extend(["word w = 5;".into(), "struct pair both = { 1, 2 };".into()]);
            self.places.extend(["w", "both.first"].map(of_unknown_type));
        }
        if self.wants(Kind::Members, 40) {
            self.declarations.push("union overlay mine = { { 0x0a0b0c0du, 77 } };".into());
            let lendable = self.lends_locals && self.random.chance(50);
            self.add_overlay("mine", lendable);
        }
        if self.wants(Kind::Configurations, 60) {
            self.declarations.extend(["cell c = 9;".into(), "struct record entry = { 3, 4 };".into()]);
            self.places.extend(["c", "entry.size"].map(of_unknown_type));
            self.places
                .push(Place { lendable: self.lends_locals, ..Place::new("entry.key", Scalar::Unsigned) });
        }
    }

    pub(super) fn add_globals_of_kinds(&mut self) {
        if self.wants(Kind::Members, 50) {
            self.add_overlay("overlay", true);
        }
        if self.wants(Kind::Members, 50) {
            self.add_row("tail->item");
            self.places.push(Place::new(format!("store.room[{}]", self.random.below(5)), Scalar::Unsigned));
        }
        if self.wants(Kind::Configurations, 50) {
            self.places.extend([of_unknown_type("ledger.size"), Place::new("ledger.key", Scalar::Unsigned)]);
        }
    }

    /// Views of the same four bytes.
    fn add_overlay(&mut self, name: &str, lendable: bool) {
        let (index, part) = *self.random.pick(&[(0, "low"), (1, "high")]);
        let mut views = vec![
            (format!("words[{index}]"), Scalar::Unsigned),
            (format!("parts.{part}"), Scalar::Unsigned),
            (format!("signs[{index}]"), Scalar::Int),
            (format!("bytes[{}]", 4 * index + self.random.below(4)), Scalar::Byte),
        ];
        // Only through the union itself may a `short` and an `int` be one object.
        if !lendable {
            views.push((format!("halves[{}]", 2 * index + self.random.below(2)), Scalar::Short));
        }
        let place = |(view, scalar)| Place { lendable, ..Place::new(format!("{name}.{view}"), scalar) };
        self.places.extend(views.into_iter().map(place));
    }

    pub(super) fn operand_of_a_kind(&mut self) -> Option<String> {
        let patterns: &[&str] = match self.random.pick(&self.hazards.kinds) {
            Kind::Shadows => &[
                "(unsigned)(word)@",
                "narrow(@)",
                "(unsigned)LIMIT",
                "(unsigned)sizeof(word)",
                "(unsigned)sizeof(struct pair)",
                "(unsigned)sizeof __func__",
            ],
            Kind::Attributes => &["blend(@)", "peek(&g0)", "peek(kept)"],
            Kind::Configurations => {
                &["(unsigned)(cell)@", "clip(@)", "STEP", "(unsigned)sizeof(cell)", "(unsigned)sizeof ledger"]
            }
            Kind::Members | Kind::Threads => return None,
        };
        let pattern = *self.random.pick(patterns);
        Some(pattern.replace('@', &self.operand()))
    }

    pub(super) fn statement_of_a_kind(&mut self) {
        match self.random.pick(&self.hazards.kinds) {
            Kind::Shadows => self.braced("", |body| {
                let hiding = *body.random.pick(HIDING.as_flattened());
                body.line(hiding);
                body.statements();
            }),
            Kind::Threads => self.ask_the_server(),
            Kind::Attributes => {
                let address = self.address(Scalar::Unsigned, true, &mut Vec::new());
                self.line(format!("stir({address}, 2);"));
            }
            Kind::Configurations => self.configured_statement(),
            Kind::Members => self.assign(),
        }
    }

    fn ask_the_server(&mut self) {
        let address = self.address(Scalar::Unsigned, true, &mut Vec::new());
        self.line("pthread_mutex_lock(&lock);");
        self.line(format!("request = {address};"));
        self.line("pthread_cond_broadcast(&changed);");
        self.line("while (request) pthread_cond_wait(&changed, &lock);");
        self.line("pthread_mutex_unlock(&lock);");
    }

    /// Seldom a group, since that keeps the optimizer out of the whole function.
    fn configured_statement(&mut self) {
        if self.random.chance(70) {
            let value = self.expression(1);
            return self.line(format!("mix(tweak({value}));"));
        }
        self.line("#ifdef ALT");
        self.line("mix(ledger.extra++);");
        self.statement();
        self.line("#else");
        self.statement();
        self.line("#endif");
    }
}

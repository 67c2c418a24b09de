//! Statements other than calls.

use super::{Body, Parameter, Scalar};

const MAX_INDENT: usize = 4;
const MAX_LOOPS: usize = 2;

impl Body<'_> {
    pub fn statement(&mut self) {
        if self.random.chance(if self.is_phase() { 50 } else { 20 }) {
            return self.call_statement();
        }
        if !self.hazards.kinds.is_empty() && self.indent < MAX_INDENT && self.random.chance(12) {
            return self.statement_of_a_kind();
        }
        let hazards = self.hazards;
        let may_nest = self.indent < MAX_INDENT;
        match self.random.below(30) {
            0..=2 if may_nest => self.branch(),
            3..=6 if may_nest && self.loops < MAX_LOOPS => self.repetition(),
            7 if may_nest => self.switch(),
            8 if may_nest => self.skip_ahead(),
            9..=13 if may_nest && !self.guarded.is_empty() => self.guarded_access(),
            14 if !self.is_phase() => {
                let condition = self.condition();
                self.braced(&format!("if ({condition})"), Self::leave);
            }
            15 | 16 if hazards.escapes => self.point("kept", Scalar::Unsigned),
            17 if hazards.pointer_values => self.repoint(),
            18 if !self.states.is_empty() => {
                let [to, from] = [(); 2].map(|()| self.random.pick(&self.states).clone());
                self.line(format!("*{to} = *{from};"));
            }
            19 | 20 if hazards.longjmp && !self.is_phase() => {
                let value = self.expression(1);
                self.line(format!("if ({value} % 5u == 1u) longjmp(recovery, 1);"));
            }
            21 | 22 if hazards.exit && !self.is_phase() => {
                let last = 2 + self.random.below(12);
                self.line(format!("if (++ticks == {last}u) exit(0);"));
            }
            23 => {
                let value = self.expression(2);
                self.line(format!("mix({value});"));
            }
            _ => self.assign(),
        }
    }

    pub fn assign(&mut self) {
        let assignment = self.assignment();
        self.line(assignment);
    }

    fn assignment(&mut self) -> String {
        let target = self.place(|place| place.writable).unwrap();
        match self.random.below(10) {
            0 if target.scalar != Scalar::Int => {
                format!("({}){};", target.text, self.random.pick(&["++", "--"]))
            }
            1 => format!("{} = {};", target.text, self.expression(0)),
            _ => {
                let operator = *self.random.pick(&["=", "=", "+=", "+=", "-=", "^="]);
                format!("{} {operator} {};", target.text, self.expression(2))
            }
        }
    }

    /// Writes `heading { ... }`. What comes into scope inside leaves it at the end.
    pub fn braced(&mut self, heading: &str, inside: impl FnOnce(&mut Self)) {
        let (places, expressions) = (self.places.len(), self.expressions.len());
        self.line(format!("{heading} {{").trim_start());
        self.indent += 1;
        inside(self);
        self.indent -= 1;
        self.line("}");
        self.places.truncate(places);
        self.expressions.truncate(expressions);
    }

    pub fn statements(&mut self) {
        for _ in 0..1 + self.random.below(3) {
            self.statement();
        }
    }

    fn branch(&mut self) {
        let heading = format!("if ({})", self.condition());
        let common_tail = self.random.chance(30).then(|| self.assignment());
        let arm = |body: &mut Self| {
            body.statements();
            common_tail.iter().for_each(|tail| body.line(tail));
        };
        self.braced(&heading, arm);
        if self.random.chance(50) {
            self.braced("else", arm);
        }
    }

    fn repetition(&mut self) {
        let i = format!("i{}", self.loops);
        // A bound that is computed may be zero, and may change as the loop runs.
        let bound = match self.random.below(3) {
            0 => format!("(int)({} & 3u)", self.expression(1)),
            _ => (2 + self.random.below(3)).to_string(),
        };
        let outside = self.expressions.len();
        self.loops += 1;
        match self.random.below(6) {
            0 => {
                self.line(format!("{i} = 0;"));
                self.braced("do", Self::statements);
                self.line(format!("while (++{i} < {bound});"));
            }
            1 => {
                self.line(format!("{i} = {bound};"));
                self.braced(&format!("while ({i}-- > 0)"), Self::loop_body);
            }
            2 => {
                let test = self.call_for_value().map_or_else(String::new, |call| format!(" && {call} % 4u"));
                self.braced(&format!("for ({i} = 0; {i} < {bound}{test}; {i}++)"), Self::loop_body);
            }
            _ => self.braced(&format!("for ({i} = 0; {i} < {bound}; {i}++)"), Self::loop_body),
        }
        self.loops -= 1;
        self.expressions.truncate(outside);
    }

    fn loop_body(&mut self) {
        self.statements();
        if self.random.chance(30) {
            let line = format!("if ({}) {};", self.condition(), self.random.pick(&["break", "continue"]));
            self.line(line);
            self.statement();
        }
    }

    fn switch(&mut self) {
        let heading = format!("switch ({} & 3u)", self.expression(1));
        self.braced(&heading, |body| {
            for label in ["case 0:", "default:", "case 2:"] {
                body.line(label);
                body.statement();
                if body.random.chance(70) {
                    body.line("break;");
                }
            }
        });
    }

    fn skip_ahead(&mut self) {
        self.labels += 1;
        let label = format!("skip{}", self.labels);
        let condition = self.condition();
        self.line(format!("if ({condition}) goto {label};"));
        self.statement();
        self.line(format!("{label}:;"));
    }

    fn guarded_access(&mut self) {
        let guarded = self.random.pick(&self.guarded).clone();
        self.braced(&format!("if ({})", guarded.condition), |body| {
            let line =
                format!("{} {} {};", guarded.place.text, body.random.pick(&["=", "+="]), body.expression(1));
            body.line(line);
            body.places.push(guarded.place);
            body.statement();
        });
    }

    /// Assigns to a pointer parameter or to `link`.
    fn repoint(&mut self) {
        let parameters = self.function.parameters.iter().enumerate();
        let mut pointers: Vec<(String, Scalar)> = parameters
            .filter_map(|(number, parameter)| match parameter {
                Parameter::InOut(scalar) => Some((format!("p{number}"), *scalar)),
                _ => None,
            })
            .collect();
        if self.places.iter().any(|place| place.text == "*link") {
            pointers.push(("link".into(), Scalar::Unsigned));
        }
        if pointers.is_empty() {
            return self.line(";");
        }
        let (pointer, scalar) = self.random.pick(&pointers).clone();
        self.point(&pointer, scalar);
    }

    fn point(&mut self, pointer: &str, scalar: Scalar) {
        let address = self.address(scalar, true, &mut Vec::new());
        self.line(format!("{pointer} = {address};"));
    }
}

//! Calls, and the addresses that they pass.

use super::{Body, CALLBACKS, Function, Parameter, Scalar};

/// The most statements that one call site may run in one activation of its function.
const CALL_BUDGET: usize = 4000;

impl<'a> Body<'a> {
    pub fn call_statement(&mut self) {
        let recursive = self.function.parameters.contains(&Parameter::Depth);
        match self.random.below(12) {
            0..=2 if recursive && self.loops == 0 && self.self_calls < 2 => self.recursive_call(),
            3..=5 if self.hazards.reentry && !self.is_phase() => self.reentrant_call(),
            6..=9 if !self.callbacks.is_empty() => self.indirect_call(),
            10 if self.lends_locals => self.unordered_calls(),
            _ => match self.affordable(|_| true) {
                Some(callee) => self.call_and_use(callee),
                None => self.assign(),
            },
        }
    }

    /// A call that has a value, for use in a condition.
    pub fn call_for_value(&mut self) -> Option<String> {
        let callee = self.affordable(|function| function.returns_value)?;
        Some(self.call(callee, &mut Vec::new()))
    }

    /// Picks an earlier function, preferring late ones, since those lead to the others.
    fn affordable(&mut self, suits: impl Fn(&Function) -> bool) -> Option<&'a Function> {
        let budget = CALL_BUDGET * if self.is_phase() { 10 } else { 1 } / self.repeats();
        let candidates: Vec<usize> = (0..self.costs.len())
            .filter(|&index| self.costs[index] <= budget && suits(&self.functions[index]))
            .collect();
        if candidates.is_empty() {
            return None;
        }
        let index = *self.random.pick(&candidates).max(self.random.pick(&candidates));
        self.cost += self.costs[index] * self.repeats();
        Some(&self.functions[index])
    }

    pub fn recursive_call(&mut self) {
        self.self_calls += 1;
        self.braced("if (depth > 0)", |body| body.call_and_use(body.function));
    }

    fn reentrant_call(&mut self) {
        self.braced("if (fuel > 0)", |body| {
            body.line("fuel--;");
            let callee = body.random.pick(body.functions);
            if callee.name == body.function.name || body.random.chance(40) {
                body.line("sort();");
            } else {
                body.call_and_use(callee);
            }
        });
    }

    fn indirect_call(&mut self) {
        self.cost += self.costs[..CALLBACKS].iter().sum::<usize>() * self.repeats();
        let (target, argument) = (self.target(), self.address(Scalar::Unsigned, true, &mut Vec::new()));
        let callback = self.random.pick(&self.callbacks).clone();
        self.line(format!("{} = {callback}({argument});", target.text));
    }

    /// Two calls whose order C leaves open. They commute only as long as each keeps its own variable.
    fn unordered_calls(&mut self) {
        let target = self.target();
        self.line(format!("{} = advance(&v0) - advance(&v1);", target.text));
    }

    fn call_and_use(&mut self, callee: &Function) {
        let mut outputs = Vec::new();
        let call = self.call(callee, &mut outputs);
        let target = self.target().text;
        match self.random.below(if callee.returns_value { 8 } else { 2 }) {
            0 | 1 if callee.attribute == Some("warn_unused_result") => self.line(format!("mix({call});")),
            0 => self.line(format!("{call};")),
            1 if outputs.is_empty() => {
                let condition = self.condition();
                self.line(format!("if ({condition}) {call};"));
            }
            1 => self.line(format!("(void){call};")),
            2 => self.line(format!("mix({call});")),
            3 => self.braced(&format!("if ({call} & 1u)"), Self::statement),
            4 => {
                let line =
                    format!("{target} = {call} % 3u ? {} : {};", self.expression(1), self.expression(0));
                self.line(line);
            }
            5 if outputs.is_empty() => {
                let line = format!("{target} = {} && {call} % 2u && {};", self.condition(), self.condition());
                self.line(line);
            }
            _ => self.line(format!("{target} = {call};")),
        }
        for output in outputs {
            self.line(format!("mix({output});"));
        }
    }

    /// The text of a call. `outputs` gains the variables that are unset until it has run.
    fn call(&mut self, callee: &Function, outputs: &mut Vec<String>) -> String {
        let is_self = callee.name == self.function.name;
        let mut lent = Vec::new();
        let mut arguments = Vec::new();
        for (number, &parameter) in callee.parameters.iter().enumerate() {
            arguments.push(match parameter {
                Parameter::Depth if is_self => "depth - 1".into(),
                Parameter::Flagged(_) if is_self => format!("use_p{number}, p{number}"),
                _ if is_self && self.random.chance(60) => format!("p{number}"),
                Parameter::Output(scalar) if self.lends_locals && self.random.chance(40) => {
                    let output = self.fresh_variable(scalar, "");
                    outputs.push(output.clone());
                    format!("&{output}")
                }
                _ => self.argument(parameter, &mut lent),
            });
        }
        format!("{}({})", callee.name, arguments.join(", "))
    }

    fn argument(&mut self, parameter: Parameter, lent: &mut Vec<String>) -> String {
        let forwarded = self.guarded.iter().find(|guarded| guarded.parameter == parameter).cloned();
        match (parameter, forwarded) {
            (Parameter::Optional(_), Some(own)) => own.place.address(),
            (Parameter::Flagged(_), Some(own)) => format!("{}, {}", own.condition, own.place.address()),
            (Parameter::Optional(_), _) if self.random.chance(35) => "NULL".into(),
            (Parameter::Flagged(scalar), _) if self.random.chance(40) => {
                let unusable = self.random.pick(&["0", "&fixed", "(table + 4)"]);
                format!("0, ({} *){unusable}", scalar.spelling())
            }
            (Parameter::Flagged(scalar), _) => {
                format!("{}, {}", self.condition(), self.address(scalar, true, lent))
            }
            (Parameter::InOut(scalar) | Parameter::Output(scalar) | Parameter::Optional(scalar), _) => {
                self.address(scalar, true, lent)
            }
            (Parameter::Input(scalar), _) => self.address(scalar, false, lent),
            (Parameter::Value(_), _) if self.random.chance(30) => self.random.below(4).to_string(),
            (Parameter::Value(_), _) => self.expression(1),
            (Parameter::State, _) if self.states.is_empty() => "&shared".into(),
            (Parameter::State, _) => self.random.pick(&self.states).clone(),
            (Parameter::Row, _) if self.rows.is_empty() => "table".into(),
            (Parameter::Row, _) => self.random.pick(&self.rows).clone(),
            (Parameter::Callback, _) if !self.callbacks.is_empty() => {
                self.random.pick(&self.callbacks).clone()
            }
            (Parameter::Callback, _) => (*self.random.pick(&["f0", "f1", "advance"])).into(),
            (Parameter::Depth, _) => (1 + self.random.below(2)).to_string(),
        }
    }

    /// A valid pointer to `scalar`. `lent` holds the places that the same call passes already.
    pub fn address(&mut self, scalar: Scalar, writable: bool, lent: &mut Vec<String>) -> String {
        let aliases = self.hazards.aliases;
        // C lets an `unsigned` be accessed as an `int`, and as bytes.
        let punned = aliases && matches!(scalar, Scalar::Int | Scalar::Byte) && self.random.chance(20);
        let wanted = if punned { Scalar::Unsigned } else { scalar };
        let repeat = aliases && self.random.chance(35);
        let [again, other] = [true, false].map(|was_lent| {
            self.place(|place| {
                let fits = place.lendable && place.scalar == wanted && (place.writable || !writable);
                fits && lent.contains(&place.text) == was_lent
            })
        });
        match again.filter(|_| repeat).or(other) {
            Some(place) => {
                let cast = if punned { format!("({} *)", scalar.spelling()) } else { String::new() };
                lent.push(place.text.clone());
                cast + &place.address()
            }
            None if self.lends_locals => format!("&{}", self.fresh_variable(scalar, " = 6")),
            None => match scalar {
                Scalar::Unsigned => "&g1".into(),
                Scalar::Int => "&g2".into(),
                Scalar::Byte => "&g3".into(),
                Scalar::Short => "&g4".into(),
            },
        }
    }
}

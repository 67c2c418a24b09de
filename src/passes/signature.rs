pub use crate::edit::{
    is_inline_definition, linkage_for, may_change_result, obstacle_to_change, obstacle_to_copy,
    obstacle_to_new_signature, obstacle_to_other_parameters, obstacle_to_retarget,
};
use crate::ir::*;
use std::sync::Arc;

/// A copy named `NAME_suffix`. Its variables, statements and instructions have the ids that they have in `function`.
pub fn copy_function(program: &mut Program, function: FuncId, suffix: &str, linkage: Linkage) -> FuncId {
    let source = program.functions[function].copy_of.unwrap_or(function);
    let name = program.fresh_global(&format!("{}_{suffix}", program.function_name(source)));
    let copy = program.add_copy(function, name, linkage);
    let global = program.functions[copy].global;
    program.globals[global].attributes.is_inline &= linkage != Linkage::External;
    copy
}

/// Removes the parameters at these positions, which nothing may mention any more.
pub fn drop_parameters(program: &mut Program, function: FuncId, positions: &[usize]) {
    remove_positions(&mut program.body_mut(function).params, positions);
    program.update_signature(function);
}

/// Removes the arguments at these positions from a call.
pub fn drop_arguments(body: &mut Body, call: InstId, positions: &[usize]) {
    if let Op::Call { args, .. } = &mut body[call].op {
        remove_positions(args, positions);
    }
}

/// Makes a call name `callee`, with the type that it has now. The arguments and the use of the result are for the
/// caller to bring in line.
pub fn retarget(program: &mut Program, caller: FuncId, call: InstId, callee: FuncId) {
    let global = program.functions[callee].global;
    let ty = program.globals[global].ty.clone();
    let body = program.body_mut(caller);
    let Op::Call { callee: old, .. } = body[call].op else { return };
    if let Some(signature) = ty.signature() {
        body[call].ty = signature.result.unqualified();
    }
    let name = body.global_place(global, ty, body[old].span);
    let pointer = body.load(name);
    if let Op::Call { callee, .. } = &mut body[call].op {
        *callee = pointer;
    }
}

/// Deletes a private function that nothing calls or names any more, if its text allows that. Compilers would warn
/// that it is unused.
pub fn remove_function(program: &mut Program, function: FuncId) -> bool {
    let global = program.functions[function].global;
    let can_go = program.may_remove(global);
    if can_go {
        program.globals[global].removed = true;
        // Along a chain of inlined calls, the bodies would add up to far more than the program.
        let Function { body, definition, .. } = &mut program.functions[function];
        *body = body.take().map(|old| Arc::new(Body::new(old.result.clone(), definition.span)));
    }
    can_go
}

fn remove_positions<T>(list: &mut Vec<T>, positions: &[usize]) {
    let mut numbers = 0..;
    list.retain(|_| numbers.next().is_some_and(|position| !positions.contains(&position)));
}

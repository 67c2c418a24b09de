//! What a profile tells the passes about the compiler that builds the result.

use serde::Deserialize;

/// The `[costs]` table of a profile. Operations are priced in instructions, or cycles, of that compiler's code.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Costs {
    /// Reading or writing a local that is not in a register.
    pub local: u32,
    pub global: u32,
    /// Going through a pointer, beyond reading the pointer.
    pub indirect: u32,
    pub arithmetic: u32,
    pub multiply: u32,
    pub divide: u32,
    pub branch: u32,
    /// A call and its return, without arguments.
    pub call: u32,
    /// Passing one argument and receiving it.
    pub argument: u32,
    /// What an argument adds when a recursive function must keep it across its own calls.
    pub held_argument: u32,
    /// What a value adds when it is returned as a member of a struct.
    pub result_member: u32,
    /// The largest function that the compiler inlines by itself, or zero if it inlines none.
    pub compiler_inline_size: u32,
    /// The compiler keeps locals in registers by itself, unless their address is taken.
    pub allocates_registers: bool,
    /// The most code, in instructions, that `specialize` adds for one call.
    pub specialize_size: u32,
    pub specialize_growth_percent: u32,
    /// How much of a recursive function's time knowing a parameter must save.
    pub specialize_gain_percent: u32,
    /// The compiler leaves the test of a `for` or `while` at the top, and jumps back to it on every round.
    pub tests_loops_at_top: bool,
    /// The compiler finds the address of `a[i]` once to read and again to write in `a[i] += x`.
    pub updates_address_twice: bool,
    /// The compiler copies the old value in `*p++`, so that `*p` and then `p++` cost less.
    pub postfix_copies: bool,
    /// It does so even where nothing uses that value.
    pub unused_postfix_copies: bool,
    /// The cheapest expression that `cse` keeps in a new variable.
    pub least_reuse: u32,
    /// `++` of a local, whose result is unused.
    pub increment: u32,
    /// Making a value of the address of a global, beyond what a small constant costs.
    pub address: u32,
    /// Likewise for a constant of more than 32 bits.
    pub wide_constant: u32,
    pub registers: Registers,
    /// The largest function, in instructions, that `inline` copies.
    pub inline_size: u32,
    /// The largest that it moves into its only caller.
    pub inline_once_size: u32,
    /// The largest that it copies into itself.
    pub inline_recursive_size: u32,
    pub inline_growth_percent: u32,
    /// Inlining lets no function's variables grow past this.
    pub inline_frame_bytes: u64,
    /// `hint` marks functions inline whose size is from the first of these up to the second.
    pub hint_inline_above: u32,
    pub hint_inline_size: u32,
    /// The largest code that it asks the compiler to make of a loop by unrolling.
    pub hint_unroll_size: u32,
    /// False makes every call of the program's own functions as bad as one of unseen code, to measure the summaries.
    pub summaries: bool,
    /// The machine code that one instruction of the IR comes to, on average. The compiler's file gives the default.
    pub bytes_per_instruction: f64,
}

impl Default for Costs {
    fn default() -> Costs {
        Costs {
            local: 1,
            global: 1,
            indirect: 1,
            arithmetic: 1,
            multiply: 3,
            divide: 10,
            branch: 2,
            call: 6,
            argument: 2,
            held_argument: 0,
            result_member: 5,
            compiler_inline_size: 0,
            allocates_registers: false,
            specialize_size: 1000,
            specialize_growth_percent: 10,
            specialize_gain_percent: 2,
            tests_loops_at_top: false,
            updates_address_twice: false,
            postfix_copies: false,
            unused_postfix_copies: false,
            least_reuse: 3,
            increment: 1,
            address: 0,
            wide_constant: 0,
            registers: Registers::default(),
            inline_size: 70,
            inline_once_size: 200,
            inline_recursive_size: 50,
            inline_growth_percent: 20,
            inline_frame_bytes: 1024,
            hint_inline_above: 0,
            hint_inline_size: 0,
            hint_unroll_size: 0,
            summaries: true,
            bytes_per_instruction: 1.0,
        }
    }
}

/// The `[costs.registers]` table: what the compiler does with `register`. By default, nothing.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Registers {
    /// How many keep their values through a call.
    pub saved: u32,
    /// How many more there are for parameters that outlive no call. They cost nothing to use.
    pub for_parameters: u32,
    /// The size of one, if it is less than a pointer's.
    pub bytes: Option<u64>,
    /// What a function pays in each call for saving and restoring one.
    pub price: u32,
    /// The compiler gives each `register` variable its own, for the whole function. So variables share one only by
    /// being merged.
    pub whole_function: bool,
    /// It heeds `register` only on parameters and in the function's first declarations.
    pub top_level_only: bool,
    /// `longjmp` does not restore them.
    pub lost_by_longjmp: bool,
    /// A `static` local is cheaper than one on the stack.
    pub static_locals: bool,
}

impl Registers {
    /// Whether there are some, and the compiler hands one on when its variable is no longer needed.
    pub fn are_reused(&self) -> bool {
        self.saved > 0 && !self.whole_function
    }
}

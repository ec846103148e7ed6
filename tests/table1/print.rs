//! Prints our version of Table 1 of Izmailov and Solodov, which docs/paper.md sets beside theirs.

#![allow(dead_code, unused_imports, reason = "the modules are shared with the tests, which use the rest")]

#[path = "../suite/problems"]
mod problems {
    pub mod hock_schittkowski;
}
#[path = "../suite/support/mod.rs"]
mod support;
#[path = "../suite/table1.rs"]
mod table1;

fn main() {
    println!("Iterations / QPs (last iteration with a modified Hessian) under each penalty rule; - is a failure.\n");
    println!("| problem | {} |\n| --- | --- | --- | --- |", table1::RULES.join(" | "));
    table1::PROBLEMS.into_iter().for_each(|number| println!("{}", table1::row(number)));
}

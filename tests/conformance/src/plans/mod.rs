//! The cases that every owner's planner must pass. Each states its drafts or its refusal itself,
//! and no planner has a part in writing them. `PLANS.md` gives the format.

mod build;
mod keys;
mod schedules;
mod servers;
mod witnesses;

use self::build::Suite;

/// The name and the text of each file.
pub fn files() -> [(&'static str, String); 2] {
    let mut suite = Suite::default();
    keys::add(&mut suite);
    witnesses::add(&mut suite);
    servers::add(&mut suite);
    schedules::add(&mut suite);
    [("plans.jsonl", suite.plans), ("servers.jsonl", suite.servers)]
}

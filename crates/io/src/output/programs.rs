//! The `@PG` lines (SAMv1 §1.3): the programs that the reads have passed through.
//!
//! Each line's `PP` is the `ID` of the program before it, so the lines form chains, usually one for
//! each input. An `ID` that is taken gets a number, and ours ends every chain, as in samtools.

use std::collections::{HashMap, HashSet};

#[derive(Clone, PartialEq)]
struct Program {
    id: String,
    previous: Option<String>,
    /// The other fields, each after a tab.
    others: String,
}

impl Program {
    fn parse(line: &str) -> Self {
        let mut program = Self { id: "unknown".into(), previous: None, others: String::new() };
        for field in line.split('\t').skip(1) {
            match field.split_at_checked(3) {
                Some(("ID:", id)) if !id.is_empty() => program.id = id.into(),
                Some(("PP:", previous)) => program.previous = Some(previous.into()),
                Some((tag, value)) if tag.ends_with(':') && !value.is_empty() => {
                    program.others.extend(["\t", field]);
                }
                // Strict readers refuse a whole file for a field that is not `TAG:value`.
                _ => {}
            }
        }
        program
    }
}

#[derive(Clone, Default)]
pub(super) struct Programs {
    lines: Vec<Program>,
    /// Where each `ID` is among them.
    places: HashMap<String, usize>,
}

impl Programs {
    /// Adds the lines of one input. What it shares with an earlier input is not repeated.
    pub fn add_input(&mut self, lines: &[String]) {
        let (mut new_ids, first_added) = (HashMap::new(), self.lines.len());
        for program in lines.iter().map(|line| Program::parse(line)) {
            let is_shared = self.places.get(&program.id).is_some_and(|&i| self.lines[i] == program)
                && program.previous.as_ref().is_none_or(|id| new_ids.get(id) == Some(id));
            let old_id = program.id.clone();
            let new_id = if is_shared { program.id } else { self.push(program) };
            new_ids.insert(old_id, new_id);
        }
        // `PP` may name a later line, or one that is not there.
        for program in &mut self.lines[first_added..] {
            let previous = program.previous.as_ref().and_then(|id| new_ids.get(id));
            program.previous = previous.filter(|&id| *id != program.id).cloned();
        }
    }

    /// Returns the `ID` that it gets.
    fn push(&mut self, program: Program) -> String {
        let numbered = (1..).map(|number| format!("{}.{number}", program.id));
        let mut ids = [program.id.clone()].into_iter().chain(numbered);
        let id = ids.find(|id| !self.places.contains_key(id)).expect("the numbers do not end");
        self.places.insert(id.clone(), self.lines.len());
        self.lines.push(Program { id: id.clone(), ..program });
        id
    }

    /// All the lines, with `own_line` at the end of each chain.
    pub fn text(&self, own_line: &str) -> String {
        let followed: HashSet<_> = self.lines.iter().filter_map(|p| p.previous.as_ref()).collect();
        let ends = self.lines.iter().map(|p| &p.id).filter(|id| !followed.contains(id));
        let (mut all, own) = (self.clone(), Program::parse(own_line));
        for end in ends {
            all.push(Program { previous: Some(end.clone()), ..own.clone() });
        }
        if all.lines.len() == self.lines.len() {
            all.push(own);
        }
        let line = |Program { id, previous, others }| match previous {
            Some(previous) => format!("@PG\tID:{id}\tPP:{previous}{others}\n"),
            None => format!("@PG\tID:{id}{others}\n"),
        };
        all.lines.into_iter().map(line).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lines are set apart by commas, and fields by blanks.
    fn chained(inputs: &[&str]) -> String {
        let mut programs = Programs::default();
        for input in inputs {
            let lines = input.split(", ").map(|line| format!("@PG {line}").replace(' ', "\t"));
            programs.add_input(&lines.collect::<Vec<_>>());
        }
        let text = programs.text("@PG\tID:us").replace("@PG\t", "").replace('\t', " ");
        text.lines().collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn ours_ends_every_chain_and_no_id_is_repeated() {
        for (inputs, expected) in [
            (&[][..], "ID:us"),
            (&["ID:a, ID:b PP:a"; 2], "ID:a, ID:b PP:a, ID:us PP:b"),
            (&["PP:a ID:b, ID:a"], "ID:b PP:a, ID:a, ID:us PP:b"),
            (&["ID:us VN:1"], "ID:us VN:1, ID:us.1 PP:us"),
            (&["ID:a PP:gone CL: x"], "ID:a, ID:us PP:a"),
            (
                &["ID:a CL:1, ID:b PP:a", "ID:a CL:2, ID:b PP:a"],
                "ID:a CL:1, ID:b PP:a, ID:a.1 CL:2, ID:b.1 PP:a.1, ID:us PP:b, ID:us.1 PP:b.1",
            ),
        ] {
            assert_eq!(chained(inputs), expected);
        }
    }
}

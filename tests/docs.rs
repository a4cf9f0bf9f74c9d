//! The manual stays true: its commands run, and the flag reference equals `--help`.

mod common;

use std::fs;

use common::Shell;

const README: &str = include_str!("../README.md");
const FLAGS_PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/flags.md");

/// Stands in for cargo, which cannot run inside its own tests. The commands are built already.
const CARGO: &str = r#"
cargo() {
    case "$*" in
        "run --release -- "*) shift 3; fmidx-align "$@" ;;
        "install --locked --path ." | "test --workspace") ;;
        *) echo "tests/docs.rs does not know: cargo $*" >&2; return 1 ;;
    esac
}
"#;

/// A folder with the sample in `data/`, as in a checkout.
fn checkout() -> Shell {
    let shell = Shell::new();
    shell.ok(r#"mkdir data && cp "$DATA"/*.f[aq] data"#);
    shell
}

fn shell_blocks(page: &str) -> Vec<&str> {
    page.split("```").filter_map(|part| part.strip_prefix("sh\n")).collect()
}

#[test]
fn the_commands_in_the_readme_run() {
    let (shell, blocks) = (checkout(), shell_blocks(README));
    let run = |blocks: &[&str]| shell.ok(&format!("{CARGO}set -ex\n{}", blocks.concat()));

    // The first block must do the main job on its own. About 1 % of the sample is foreign DNA.
    run(&blocks[..1]);
    let records = shell.ok("cat out.sam && rm out.sam").records();
    let unaligned = records.iter().filter(|record| !record.is_aligned()).count();
    assert_eq!(records.iter().filter(|record| record.is_primary()).count(), 4000);
    assert!((20..80).contains(&unaligned), "{unaligned} reads are unaligned");

    run(&blocks[1..]);
    assert!(shell.ok("cat out.sam").records() == records, "an index file gives other records");
}

/// Runs the page's lines that are ours, up to any pipe into another program. Returns their number.
fn run_our_lines(shell: &Shell, page: &str) -> usize {
    let lines = shell_blocks(page).into_iter().flat_map(str::lines);
    let ours: Vec<_> = lines.filter(|line| line.starts_with("fmidx-")).collect();
    for line in &ours {
        shell.ok(line.split(" | ").next().unwrap());
    }
    ours.len()
}

#[test]
fn the_commands_for_switching_run() {
    let shell = checkout();
    shell.ok(r#"set -e
        cp data/ref.fa genome.fa.gz; cp data/ref.fa library.fa; fmidx-build data/ref.fa -o host.idx
        cp data/single.fq reads.fq.gz; cp data/reads_1.fq r1.fq.gz; cp data/reads_2.fq r2.fq.gz
        tail -n 1 data/ref.fa | cut -c 1-20 | (echo '>guide'; cat) | tee guides.fa > reads.fa"#);
    assert!(run_our_lines(&shell, include_str!("../docs/switching.md")) >= 10);
}

#[test]
fn the_examples_of_exhaustive_search_run() {
    let shell = checkout();
    shell.ok("fmidx-build data/ref.fa");
    assert!(run_our_lines(&shell, include_str!("../docs/exhaustive-search.md")) >= 3);
}

/// The page's section for a command, followed by those of its subcommands.
fn help_sections(command: &str) -> String {
    let help = Shell::new().ok(&format!("COLUMNS=100 NO_COLOR=1 {command} --help"));
    let lines: Vec<_> = help.text().trim_end().lines().map(str::trim_end).collect();
    let mut sections = format!("\n## {command}\n\n```text\n{}\n```\n", lines.join("\n"));
    let listing = lines.iter().skip_while(|&&line| line != "Commands:").skip(1);
    for line in listing.take_while(|line| !line.is_empty()) {
        // A description that wraps is indented further, and so gives an empty name.
        let name = line[2..].split(' ').next().unwrap();
        if !["", "help"].contains(&name) {
            sections += &help_sections(&format!("{command} {name}"));
        }
    }
    sections
}

#[test]
fn the_flag_reference_equals_help() {
    const UPDATE: &str = "UPDATE_DOCS=1 cargo test --test docs";
    let sections = ["fmidx-build", "fmidx-align", "fmidx-inspect"].map(help_sections).concat();
    let page =
        format!("# Flags\n\n<!-- Written by `{UPDATE}`. -->\nEach command's `--help`.\n{sections}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(FLAGS_PAGE, &page).unwrap();
    }
    let written = fs::read_to_string(FLAGS_PAGE).unwrap();
    assert!(written == page, "docs/flags.md is stale; run `{UPDATE}`");
}

#[test]
fn scattered_runs_learn_from_as_many_pairs_as_one_run() {
    let pairs = fmidx_mapper::LEARNING_PAIRS;
    let snakefile = include_str!("../workflows/snakemake/Snakefile").replace('_', "");
    assert!(snakefile.contains(&format!("LEARNINGPAIRS = {pairs}\n")));
    assert!(include_str!("../docs/pipelines.md").contains(&format!("-u {pairs} ")));
}

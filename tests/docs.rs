//! The manual stays true: its commands run and print what it shows, and its links resolve.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::Shell;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Stand-ins for two programs. Cargo cannot run inside its own tests, and the commands are built
/// already; jq may not be installed.
const STAND_INS: &str = r#"
cargo() {
    case "$*" in
        "run --release -- "*) shift 3; fmidx-align "$@" ;;
        "install --locked --path ." | "test --workspace") ;;
        *) echo "tests/docs.rs does not know: cargo $*" >&2; return 1 ;;
    esac
}
jq() { sed -n "s/.*\"${2#.}\": \"\(.*\)\",/\1/p" "$3"; }
"#;

/// Makes `data/` as in a checkout, and every file that the manual's commands read.
const EXAMPLE_FILES: &str = r#"set -e
    mkdir data && cp "$DATA"/*.f[aq] data
    cp data/ref.fa ref.fa; cp ref.fa library.fa
    printf '>phix\nGATTACAGATTTACA\n' > phix.fa
    printf '>guide\nCCAGTTTCTCACCGGTAAAG\n' | tee guides.fa > reads.fa
    printf 'chr1\t30\t54\ta_LEFT\t1\t+\n' > primers.bed
    printf 'chr1\tx\texon\t1\t9000\t.\t+\t.\tgene_id "G"; transcript_id "T";\n' > genes.gtf.gz
    head -n 400 data/single.fq > reads.fq.gz
    for n in 1 2; do
        head -n 400 data/reads_$n.fq | tee L{1,2}_$n.fq.gz chunk1_$n.fq > r$n.fq.gz
        tail -n 400 data/reads_$n.fq > chunk2_$n.fq
    done
    fmidx-build ref.fa; cp ref.idx host.idx
    fmidx-align ref.idx reads.fq.gz -o unaligned.bam"#;

fn example_folder() -> Shell {
    let shell = Shell::new();
    shell.ok(EXAMPLE_FILES);
    shell
}

fn read(page: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(ROOT).join(page)).unwrap()
}

/// Every page under `docs/`.
fn pages() -> Vec<PathBuf> {
    let (mut folders, mut pages) = (vec![Path::new(ROOT).join("docs")], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "md") {
                pages.push(path);
            }
        }
    }
    pages
}

fn code_blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let blocks = page.split("```").skip(1).step_by(2);
    blocks.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn the_commands_in_the_readme_run() {
    let (shell, readme) = (example_folder(), read("README.md"));
    let blocks = code_blocks(&readme, "sh");
    let run = |blocks: &[&str]| shell.ok(&format!("{STAND_INS}set -ex\n{}", blocks.concat()));

    // The first block must do the main job on its own. About 1 % of the sample is foreign DNA.
    run(&blocks[..1]);
    let records = shell.ok("cat out.sam").records();
    let unaligned = records.iter().filter(|record| !record.is_aligned()).count();
    assert_eq!(records.iter().filter(|record| record.is_primary()).count(), 4000);
    assert!((20..80).contains(&unaligned), "{unaligned} reads are unaligned");
    let indexed = shell.ok("fmidx-align ref.idx data/reads_[12].fq").records();
    assert!(indexed == records, "an index file gives other records");

    run(&blocks[1..]);
}

/// Runs the lines that start with one of our commands, up to any pipe into another program.
#[test]
fn the_commands_in_the_manual_run() {
    let mut count = 0;
    for page in pages() {
        let script = code_blocks(&read(page), "sh").concat().replace("\\\n", "");
        let ours: Vec<_> = script.lines().filter(|line| line.starts_with("fmidx-")).collect();
        if ours.is_empty() {
            continue;
        }
        let shell = example_folder();
        for line in &ours {
            shell.ok(&format!("{STAND_INS}{}", line.split(" | ").next().unwrap()));
        }
        count += ours.len();
    }
    assert!(count >= 30, "only {count} commands were found");
}

/// Whether the `printed` lines are those `shown`, but for the blanks between words. `...` stands
/// for the rest of a line, or on a line of its own for any lines.
fn is_as_shown(printed: &[&str], shown: &[&str]) -> bool {
    let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    match (printed, shown) {
        (_, ["...", rest @ ..]) => (0..=printed.len()).any(|n| is_as_shown(&printed[n..], rest)),
        ([line, printed @ ..], [wanted, shown @ ..]) => {
            let is_alike = match wanted.strip_suffix("...") {
                Some(start) => words(line).starts_with(&words(start)),
                None => words(line) == words(wanted),
            };
            is_alike && is_as_shown(printed, shown)
        }
        _ => printed.is_empty() && shown.is_empty(),
    }
}

#[test]
fn commands_print_what_the_manual_shows() {
    let mut count = 0;
    for page in pages() {
        let transcript = format!("\n{}", code_blocks(&read(&page), "console").concat());
        let mut shell = None;
        for step in transcript.split("\n$ ").skip(1) {
            let lines: Vec<_> = step.lines().collect();
            let shell = shell.get_or_insert_with(example_folder);
            let ran = shell.ok(&format!("exec 2>&1; {}", lines[0]));
            let printed: Vec<_> = ran.text().lines().collect();
            let (page, text) = (page.display(), ran.text());
            assert!(is_as_shown(&printed, &lines[1..]), "{page}:\n{step}\nbut it prints:\n{text}");
            count += 1;
        }
    }
    assert!(count >= 5, "only {count} commands were found");
}

fn without_code_blocks(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// The anchors that GitHub makes of a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.chars().filter(|&c| c.is_alphanumeric() || c == '-' || c == '_').collect()
    };
    without_code_blocks(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_resolves_and_the_readme_lists_every_page() {
    let readme = Path::new(ROOT).join("README.md");
    let mut unlisted = pages();
    for page in pages().iter().chain([&readme]) {
        for rest in without_code_blocks(&read(page)).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            if link.contains("://") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let resolves = target.exists()
                && (anchor.is_empty() || anchors(&read(&target)).iter().any(|a| a == anchor));
            assert!(resolves, "{}: the link to {link} is broken", page.display());
            if *page == readme {
                unlisted.retain(|listed| *listed != target);
            }
        }
    }
    assert!(unlisted.is_empty(), "the README does not link to {unlisted:?}");
}

#[test]
fn scattered_runs_learn_from_as_many_pairs_as_one_run() {
    let pairs = fmidx_mapper::LEARNING_PAIRS;
    let snakefile = read("workflows/snakemake/Snakefile").replace('_', "");
    assert!(snakefile.contains(&format!("LEARNINGPAIRS = {pairs}\n")));
    assert!(read("docs/pipelines.md").contains(&format!("-u {pairs} ")));
}

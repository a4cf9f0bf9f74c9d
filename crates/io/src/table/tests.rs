//! Tables as people have them, against the names and sequences that they were written from.

use std::cell::RefCell;

use super::*;

thread_local!(static WARNINGS: RefCell<String> = RefCell::default());

const A: &str = "ACGTTGCAAGGCTTAACCGA";
const B: &str = "TTGACCGATAGCGGATCCAT";

/// The table, with `$A` and `$B` filled in, as "name=letters ...", and the warnings.
fn read(text: &str) -> Result<(String, String), String> {
    let text = Box::new(Cursor::new(text.replace("$A", A).replace("$B", B)));
    let context = InputContext::new(1, |warning| WARNINGS.with_borrow_mut(|all| *all += warning));
    WARNINGS.take();
    let mut table = Table::open(text, Path::new("t"), &context).map_err(|e| e.to_string())?;
    let mut found = Vec::new();
    while table.advance().map_err(|error| error.to_string())? {
        found.push(format!("{}={}", table.name.escape_ascii(), table.letters.escape_ascii()));
    }
    Ok((found.join(" ").replace(A, "$A").replace(B, "$B"), WARNINGS.take()))
}

#[test]
fn every_form_gives_the_same_rows() {
    let forms = [
        "a,$A\nb,$B",
        "id,sequence,gene\r\na,$A,MYC\r\nb,$B,MYC\r\n",
        "gene,sgRNA,id,score\rCAT,$A,a,1.5\rATM,$B,b,2\r",
        "sep=,\nLibrary 2,,\n,,\nguide,Sequence,PAM\n,(nt),\na,$A,AGG\n,,\n  \nb,$B,AGG\n,,\n",
        "\"a\",\"$A\",\"x, \"\"y\"\"\nz\"\n\"b\",\"$B\",\n",
        ",a, \"$A\" ,\n,b\u{a0},\u{a0}$B,\n",
        "# made today\n#name,seq\na,$A\n# more\n\u{feff}#name,seq\nb,$B\n",
        "```\nid,seq\na,$A\nid,seq\nb,$B\n```\n",
        "1,a,5'-$A-3'\n2,b,TTG ACC GAT AGC GGA TCC AT\n",
        "id,sequence,context\na,$A,GG$AGG\nb,$B,GG$BGG\n",
    ];
    for form in forms {
        for separator in [",", ";", "\t", "|", ", "] {
            // A quote opens a cell only as its first byte.
            if !(form.contains("\nz") && separator == ", ") {
                let text = form.replace(',', separator);
                assert_eq!(read(&text), Ok(("a=$A b=$B".into(), String::new())), "{text}");
            }
        }
    }
    for text in
        ["id   sequence\na    $A\n b $B", "$A;1,5;a\n$B;2,5;b", "|id|seq|\n|-|-|\n|a|$A|\n|b|$B|"]
    {
        assert_eq!(read(text), Ok(("a=$A b=$B".into(), String::new())), "{text}");
    }
}

#[test]
fn lists_have_no_names_and_names_are_one_word() {
    for (text, rows) in [
        ("$A\n$B\n$A", "=$A =$B =$A"),
        ("A list of guides\n\nsgRNA\n$A\n$B", "=$A =$B"),
        ("C\nGANTC\nacgu", "=C =GANTC =acgu"),
        ("ATM $A\nMYC $B", "ATM=$A MYC=$B"),
        ("guide 1,$A\nguide\u{a0}2,$B\n,$A", "guide_1=$A guide_2=$B =$A"),
        ("$A,0.5\n$B,0.7", "=$A =$B"),
        ("7,$A,MYC\n9,$B,MYC", "7=$A 9=$B"),
    ] {
        assert_eq!(read(text), Ok((rows.into(), String::new())), "{text}");
    }
}

#[test]
fn doubts_are_told() {
    for (text, rows, warning) in [
        ("a,$A,x\nb,$B,y", "a=$A b=$B", "ambiguous: column 1 and column 3"),
        ("MYC,$A\nMYC,$B", "=$A =$B", "no column has all different values"),
        ("id,s,note\na,$A,x\na,$B,y", "x=$A y=$B", "values repeat in column 1 ('id')"),
        ("a,$A\nc,\nb,$B\nTotal,", "a=$A b=$B", "line 2: rows without a sequence"),
    ] {
        let (found, warnings) = read(text).unwrap();
        assert!(found == rows && warnings.contains(warning), "{text}: {found}; {warnings}");
    }
}

#[test]
fn no_sequence_is_lost_or_guessed() {
    for (text, error) in [
        ("id,fw,rev\na,$A,$B", "ambiguous: column 2 ('fw') and column 3 ('rev')"),
        ("$A $B\n$B $A", "ambiguous"),
        ("a,$A\r\n\r\nb,AC?T\r\nc,$B", "line 3: '?' is not a base"),
        ("a,$A!\rb,$A\rc,$B", "line 1: '!' is not a base"),
        ("a,$A,\"x\ny\"\nb,n/a\nc,$B", "line 3: '/' is not a base"),
        ("a,$A,\"5 inch\nb,$B,\nc,$B,\"", "line 1: a quote is not closed"),
        ("id,sequence\n", "not FASTA"),
        ("this is not a table", "not FASTA"),
        ("p1,MKLVEEQ\np2,MSTRKW", "not FASTA"),
    ] {
        assert!(read(text).is_err_and(|found| found.contains(error)), "{text}: {:?}", read(text));
    }
}

#[test]
fn rows_beyond_the_sample_are_streamed() {
    let (note, count) = ("-".repeat(5000), HEAD_LEN / 4000);
    let text: String = (0..count).map(|i| format!("$A,g{i},{note}\n")).collect();
    let rows: Vec<_> = (0..count).map(|i| format!("g{i}=$A")).collect();
    assert_eq!(read(&text), Ok((rows.join(" "), String::new())));
}

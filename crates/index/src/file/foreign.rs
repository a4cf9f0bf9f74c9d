//! Recognising other aligners' indexes, so that the error can say what to do instead.

use std::path::Path;

/// How each aligner's index files end. An aligner that shares endings with a later one, and has
/// some of its own, comes first.
const ENDINGS: [(&str, &[&str]); 9] = [
    ("Bowtie 2", &[".bt2", ".bt2l"]),
    ("Bowtie", &[".ebwt", ".ebwtl"]),
    ("HISAT2", &[".ht2", ".ht2l"]),
    ("BWA-MEM2", &[".bwt.2bit.64", ".0123"]),
    ("BWA", &[".bwt", ".sa", ".pac", ".ann", ".amb"]),
    ("minibwa", &[".mbw", ".l2b"]),
    ("minimap2", &[".mmi"]),
    ("strobealign", &[".sti"]),
    ("STAR", &["/SAindex"]),
];

/// The aligner whose index `path` is a file of, or the prefix or folder of.
pub(crate) fn aligner_of(path: &Path) -> Option<&'static str> {
    let is_file = path.is_file();
    let matches = |ending: &&str| {
        if is_file {
            return path.as_os_str().as_encoded_bytes().ends_with(ending.as_bytes());
        }
        // The Bowtie family numbers its files, and `bwa index -6` adds ".64".
        ["", ".1", ".64"].iter().any(|infix| {
            let mut file = path.as_os_str().to_owned();
            file.extend([infix.as_ref(), ending.as_ref()] as [&std::ffi::OsStr; 2]);
            Path::new(&file).is_file()
        })
    };
    ENDINGS.iter().find(|(_, endings)| endings.iter().any(matches)).map(|&(aligner, _)| aligner)
}

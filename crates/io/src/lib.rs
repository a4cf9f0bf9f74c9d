//! FASTA and FASTQ in, SAM and BAM out.

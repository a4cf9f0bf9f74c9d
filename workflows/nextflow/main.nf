// A sample sheet in; a sorted, duplicate-marked, indexed BAM and a summary for each row out. The manual is docs/pipelines.md.

include { FMIDX_BUILD } from './modules/fmidx/build/main'
include { FMIDX_ALIGN } from './modules/fmidx/align/main'

// The column that a heading stands for. Case and punctuation do not matter, and nf-core's names are taken too.
def column(heading) {
    def name = (heading ?: '').replaceAll(/[\W_]/, '').toLowerCase()
    return [fastq1: 'fq1', fastq2: 'fq2'].get(name) ?: name
}

// One row of the sheet, as the [meta, reads] that FMIDX_ALIGN takes.
def parseRow(headings, cells, folder) {
    if (cells.drop(headings.size()).any()) {
        error("${params.input}: the row ${cells} has more cells than there are headings")
    }
    def named = [headings, cells].transpose()
    // Other columns are the user's own, but a misspelled fq2 would halve the data.
    def stray = named.find { cell -> !(column(cell[0]) in ['sample', 'fq1', 'fq2']) && cell[1] ==~ /(?i).*\.(fq|fastq)(\.\w+)?/ }
    if (stray) {
        error("${params.input}: the column '${stray[0]}' holds reads, and would be ignored; name it fq2 or fastq_2, or remove it")
    }
    def row = named.collectEntries { cell -> [column(cell[0]), cell[1]] }
    // The name goes into file names and commands as it is.
    if (!((row.sample ?: '') ==~ /[A-Za-z0-9_][A-Za-z0-9_.-]*/) || !row.fq1) {
        error("${params.input}: each row needs fq1 or fastq_1, and a sample of letters, digits, '_', '.' and '-'; found ${cells}")
    }
    if (row.fq1 == row.fq2) {
        error("${params.input}: both mates of ${row.sample} are the same file; leave fq2 empty for single reads")
    }
    def reads = [row.fq1, row.fq2].findAll().collect { name -> file(folder.resolve(name), checkIfExists: true) }
    return [[id: row.sample, single_end: reads.size() == 1], reads]
}

// The samples of a sheet, given as a list of cells for each line.
def parseSheet(lines, folder) {
    def rows = lines.findAll { cells -> cells.any() }
    if (rows.size() < 2) {
        error("${params.input}: no sample is listed under a header row")
    }
    def twice = ['sample', 'fq1', 'fq2'].find { name -> rows[0].count { heading -> column(heading) == name } > 1 }
    if (twice) {
        error("${params.input}: two columns are named ${twice}; remove one")
    }
    def samples = rows.drop(1).collect { cells -> parseRow(rows[0], cells, folder) }
    if (samples.collect { sample -> sample[0].id }.toSet().size() != samples.size()) {
        error("${params.input}: a sample is listed twice; give each row its own name")
    }
    return samples
}

workflow {
    def sheet = file(params.input, checkIfExists: true)
    def fasta = file(params.fasta, checkIfExists: true)
    def samples = parseSheet(sheet.splitCsv(strip: true, quote: '"'), sheet.parent)

    FMIDX_BUILD(channel.value([[id: 'reference'], fasta]))
    FMIDX_ALIGN(channel.fromList(samples), FMIDX_BUILD.out.index, true)

    FMIDX_BUILD.out.versions
        .mix(FMIDX_ALIGN.out.versions.first())
        .collectFile(name: 'versions.yml', storeDir: params.outdir)
}

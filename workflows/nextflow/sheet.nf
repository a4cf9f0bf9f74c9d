// Read the sample sheet, as a spreadsheet saves it. The rules are those of ../snakemake/sheet.py.

// The column that a heading stands for. Case and punctuation do not matter, and nf-core's names are taken too.
def column(heading) {
    def name = heading.replaceAll(/[\W_]/, '').toLowerCase()
    return [fastq1: 'fq1', fastq2: 'fq2'].get(name) ?: name
}

def knownColumns() {
    return ['sample', 'fq1', 'fq2', 'lane', 'library', 'platform', 'chunks']
}

// A word, and what it becomes when it loses one letter.
def shortened(word) {
    return [word] + (0..<word.length()).collect { at -> word.take(at) + word.drop(at + 1) }
}

// The one of `names` that `word` is, or misses by a letter. Short words are too often a letter apart by chance.
def resembled(word, names) {
    return names.find { name -> word == column(name) || word.length() > 4 && shortened(word).intersect(shortened(column(name))) }
}

def isHeader(line, delimiter) {
    return line.tokenize(delimiter).collect { heading -> column(heading) }.containsAll(['sample', 'fq1'])
}

// The rows that are not empty, from the header on, each as its list of cells.
def readRows(sheet) {
    def charset = sheet.getText('ISO-8859-1').take(2) in ['\u00ff\u00fe', '\u00fe\u00ff'] ? 'UTF-16' : 'UTF-8'
    def lines = sheet.getText(charset).readLines()
    def delimiter = [',', '\t', ';', '|'].find { mark -> lines.any { line -> isHeader(line, mark) } }
    if (!delimiter) {
        error("${sheet}: no header row has the columns sample and fq1; the others are ${knownColumns().drop(2).join(', ')}")
    }
    return sheet
        .splitCsv(charset: charset, sep: delimiter, quote: '"', strip: true, skip: lines.findIndexOf { line -> isHeader(line, delimiter) })
        .collect { cells -> cells.collect { cell -> (cell ?: '').replaceAll('[\ufeff\u200b\u00a0]', ' ').trim() } }
        .findAll { cells -> cells.any() }
}

// Other columns are the user's own, unless it seems that they were meant to have an effect.
def checkOtherColumn(sheet, heading, cell, absent, settings) {
    if (cell ==~ /(?i).*\.(fq|fastq)(\.\w+)?/) {
        error("${sheet}: the column '${heading}' holds reads, and would be ignored; name it fq2, or remove it")
    }
    if (resembled(column(heading), absent)) {
        error("${sheet}: the column '${heading}' would be ignored; name it ${resembled(column(heading), absent)}, or remove it")
    }
    // In a sheet for ChIP, `input` is the control.
    if (resembled(column(heading), settings - ['input'] + ['reference', 'ref', 'genome', 'gtf'])) {
        error("${sheet}: the column '${heading}' looks like a setting, and would be ignored; settings are for the whole run, so remove it")
    }
}

// One row of the sheet: a lane of a sample.
def parseRow(sheet, headings, cells, settings) {
    if (cells.drop(headings.size()).any()) {
        error("${sheet}: the row ${cells} has more cells than there are headings")
    }
    def absent = knownColumns() - headings.collect { heading -> column(heading) }
    def filled = [headings, cells].transpose().findAll { cell -> cell[1] }
    filled
        .findAll { cell -> !(column(cell[0]) in knownColumns()) }
        .each { cell -> checkOtherColumn(sheet, cell[0], cell[1], absent, settings) }
    def row = filled.collectEntries { cell -> [column(cell[0]), cell[1]] }
    // The name goes into file names and commands as it is.
    if (!((row.sample ?: '') ==~ /[A-Za-z0-9_][A-Za-z0-9_.-]*/) || !row.fq1) {
        error("${sheet}: each row needs fq1 or fastq_1, and a sample of letters, digits, '_', '.' and '-'; found ${cells}")
    }
    if (![row.lane, row.library, row.platform].findAll().every { name -> name ==~ /[ -~]+/ }) {
        error("${sheet}: a SAM header takes printable ASCII only; rename the lane, library or platform of ${cells}")
    }
    if ([row.fq1, row.fq2].any { name -> name?.contains('$') }) {
        error("${sheet}: Nextflow takes a \$ in a file's name for a variable; rename the files of ${cells}, or link to them")
    }
    def reads = [row.fq1, row.fq2].findAll().collect { name ->
        file(name.contains('://') ? name : sheet.parent.resolve(name), glob: false, checkIfExists: true)
    }
    return row + [reads: reads]
}

// The fields of a lane's read group. A sample of one row is its own read group.
def readGroup(row, number, rowsOfSample) {
    def id = rowsOfSample == 1 ? row.sample : "${row.sample}.${(row.lane ?: "${number}").replaceAll(/^[.-]|[^\w.-]/, '_')}"
    def library = row.library ?: (rowsOfSample == 1 ? null : row.sample)
    return [ID: id.toString(), SM: row.sample, LB: library, PL: (row.platform ?: 'ILLUMINA').toUpperCase()].findAll { field -> field.value }
}

def firstRepeated(values) {
    return values.countBy { value -> value }.find { entry -> entry.value > 1 }?.key
}

// The rows of one sample, as the [meta, reads] that FMIDX_ALIGN takes.
def parseSample(sheet, rows) {
    def numbered = rows.withIndex().collect { row, at -> row + [group: readGroup(row, at + 1, rows.size())] }
    def twice = firstRepeated(numbered.collect { lane -> lane.group.ID })
    if (twice) {
        error("${sheet}: two rows have the read group ${twice}; give each its own lane")
    }
    // fmidx-align takes pairs before single reads.
    def lanes = numbered.sort { lane -> -lane.reads.size() }
    def single = lanes.collect { lane -> lane.reads.size() == 1 }
    def meta = [id: rows[0].sample, single_end: single.toSet().size() == 1 ? single[0] : single, read_groups: lanes.collect { lane -> lane.group }]
    return [meta, lanes.collectMany { lane -> lane.reads }]
}

// The samples of a sheet. `settings` are the names that no column may have.
def readSheet(sheet, settings) {
    def lines = readRows(sheet)
    if (lines.size() < 2) {
        error("${sheet}: no sample is listed under the header")
    }
    def heading = firstRepeated(lines[0].collect { text -> column(text) }.findAll { name -> name in knownColumns() })
    if (heading) {
        error("${sheet}: two columns are named ${heading}; remove one")
    }
    def rows = lines.drop(1).collect { cells -> parseRow(sheet, lines[0], cells, settings) }
    def reads = firstRepeated(rows.collectMany { row -> row.reads }.collect { path -> path.toUriString() })
    if (reads) {
        error("${sheet}: ${reads} is listed twice; list each file once, and leave fq2 empty for single reads")
    }
    // Some file systems ignore case.
    def sample = firstRepeated(rows.collect { row -> row.sample }.toSet().collect { name -> name.toLowerCase() })
    if (sample) {
        error("${sheet}: two samples are named ${sample}, but for case; spell them alike, or rename one")
    }
    if (rows.any { row -> (row.chunks ?: '1') != '1' }) {
        log.warn("${sheet}: chunks are for Snakemake; here each sample is one job, which gives the same records")
    }
    return rows.groupBy { row -> row.sample }.values().collect { ofSample -> parseSample(sheet, ofSample) }
}

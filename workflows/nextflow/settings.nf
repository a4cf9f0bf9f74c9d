// Check the settings, and turn them into flags.

def settingNames() {
    return [
        'input', 'fasta', 'outdir', 'assay', 'annotation', 'primers', 'targets', 'format', 'mark_duplicates',
        'build_options', 'align_options', 'cpus', 'memory', 'skip_multiqc',
    ]
}

// What each assay adds to the commands, as in ../snakemake/settings.py.
def assays() {
    def peaks = '--coverage-bin 10 --coverage-per-million'
    return [
        dna: [marks: true],
        chip: [marks: true, align: '--min-mapq 30', track: peaks],
        atac: [marks: true, align: '-X 2000 --no-mixed --no-discordant --min-mapq 30', track: peaks],
        amplicon: [marks: false, needs: 'primers'],
        bisulfite: [marks: true, build: '--bisulfite'],
        rna: [marks: false, align: '--rna', track: '--coverage-per-million', needs: 'annotation'],
    ]
}

// One word for the shell.
def quote(word) {
    return "'" + word.toString().replace("'", "'\\''") + "'"
}

def oneOf(name, value, choices) {
    def word = value.toString().toLowerCase()
    return word in choices ? word : error("--${name} must be one of ${choices.join(', ')}, not '${value}'")
}

// The settings as the workflow uses them. `given` is `params`.
def readSettings(given) {
    // A cluster's profile from nf-core/configs sets some of its own.
    def unknown = given.keySet().find { name -> !(name in settingNames()) && !(name ==~ /(config_profile|max|igenomes)[_A-Z-].*/) }
    if (unknown) {
        error("there is no setting --${unknown}; the settings are ${settingNames().join(', ')}")
    }
    // Nextflow takes a value that begins with a dash for the next setting.
    def bare = ['build_options', 'align_options'].find { name -> given[name].toString() == 'true' }
    if (bare) {
        error("--${bare} has no value; join the flags to it, as in --${bare}='--flag value'")
    }
    def name = oneOf('assay', given.assay, assays().keySet())
    def assay = assays()[name]
    if (assay.needs && !given[assay.needs]) {
        error("--assay ${name} needs --${assay.needs}")
    }
    def unused = ['annotation', 'primers'].find { setting -> given[setting] && setting != assay.needs }
    if (unused) {
        error("--${unused} does nothing for --assay ${name}")
    }
    def reference = file(given.fasta, checkIfExists: true)
    def isBuilt = !(reference instanceof List) && reference.name.endsWith('.idx')
    if (isBuilt && given.build_options) {
        error("--build_options does nothing, as ${reference} is an index already")
    }
    def files = ['annotation', 'primers', 'targets']
        .findAll { setting -> given[setting] }
        .collectEntries { setting -> [setting, file(given[setting], glob: false, checkIfExists: true)] }
    def marks = oneOf('mark_duplicates', given.mark_duplicates == null ? assay.marks : given.mark_duplicates, ['true', 'false'])
    return [
        assay: name,
        format: oneOf('format', given.format, ['bam', 'cram']),
        reference: [reference].flatten().toSorted { path -> path.name },
        is_built: isBuilt,
        files: files.values().toList().unique(false),
        marks: marks == 'true',
        build_flags: [assay.build, given.build_options].findAll().join(' '),
        assay_flags: ([assay.align, assay.track] + files.collect { setting, path -> "--${setting}=${quote(path.name)}" }).findAll().join(' '),
        align_options: given.align_options ?: '',
    ]
}

// A sample's meta with what nextflow.config hands to FMIDX_ALIGN as ext.args, ext.args2 and ext.prefix.
def withFlags(meta, settings) {
    def readGroups = meta.read_groups.collect { fields ->
        quote((['--read-group=@RG'] + fields.collect { tag, value -> "${tag}:${value}" }).join('\\t'))
    }
    def flags = readGroups + (settings.marks ? ['--mark-duplicates'] : []) + [settings.align_options]
    def counts = settings.assay == 'rna' ? ["--gene-counts=${meta.id}.tab", "--junctions=${meta.id}.junctions.tsv"] : []
    def outputs = ["--qc=${meta.id}.qc", "--coverage=${meta.id}.bw"] + counts
    return meta + [flags: flags.join(' '), assay_flags: ([settings.assay_flags] + outputs).join(' '), format: settings.format]
}

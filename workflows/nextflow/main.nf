// A sample sheet in; a sorted BAM, a track and QC for each sample, and a MultiQC report, out. The manual is docs/pipelines.md.

include { FMIDX_BUILD } from './modules/fmidx/build/main'
include { FMIDX_ALIGN } from './modules/fmidx/align/main'
include { readSettings ; settingNames ; withFlags } from './settings'
include { readSheet } from './sheet'

// On an ordinary index, bisulfite reads would align badly with only a warning.
process CHECK_BISULFITE_INDEX {
    input:
    tuple val(meta), path(index)

    output:
    tuple val(meta), path(index)

    script:
    """
    fmidx-inspect info --json ${index} > info.json
    grep -q '"bisulfite": true' info.json || { echo ${index} is not from fmidx-build --bisulfite >&2; exit 1; }
    """

    stub:
    "true"
}

process GENE_TABLE {
    // It says which strands were counted.
    debug true

    input:
    path counts

    output:
    path 'gene_counts.tsv'

    script:
    """
    fmidx-inspect gene-table ${counts} 2>&1 > gene_counts.tsv
    """

    stub:
    "touch gene_counts.tsv"
}

process MULTIQC {
    input:
    path 'reports/?/*'

    output:
    path 'multiqc_report.html'
    path 'multiqc_report_data'

    // Without --strict, MultiQC leaves out a file that it fails on, and still succeeds.
    script:
    """
    multiqc --strict --no-version-check --no-ai --filename multiqc_report.html reports
    """

    stub:
    """
    touch multiqc_report.html
    mkdir multiqc_report_data
    """
}

workflow {
    def settings = readSettings(params)
    def samples = readSheet(file(params.input, glob: false, checkIfExists: true), settingNames())

    def index = channel.value([[id: 'reference'], settings.reference[0]])
    def versions = channel.empty()
    if (!settings.is_built) {
        def altFiles = settings.reference
            .collectMany { fasta -> [fasta.name, fasta.name - ~/\.(gz|bgz|bz2|xz|zst)$/].collect { name -> fasta.resolveSibling("${name}.alt") } }
            .unique()
            .findAll { alt -> alt.exists() }
        FMIDX_BUILD(channel.value([[id: 'reference', flags: settings.build_flags], settings.reference + altFiles]))
        index = FMIDX_BUILD.out.index
        versions = FMIDX_BUILD.out.versions
    }
    else if (settings.assay == 'bisulfite') {
        index = CHECK_BISULFITE_INDEX(index)
    }

    FMIDX_ALIGN(
        channel.fromList(samples).map { meta, reads -> [withFlags(meta, settings), reads] },
        index.map { meta, built -> [meta, [built] + settings.files] },
        true,
    )

    if (settings.assay == 'rna') {
        def names = samples.collect { meta, _reads -> meta.id }
        def inSheetOrder = FMIDX_ALIGN.out.counts.toSortedList { a, b -> names.indexOf(a[0].id) <=> names.indexOf(b[0].id) }
        GENE_TABLE(inSheetOrder.map { all -> all.collect { _meta, counts -> counts } })
    }
    if (!params.skip_multiqc) {
        def reports = FMIDX_ALIGN.out.summary.mix(FMIDX_ALIGN.out.metrics, FMIDX_ALIGN.out.qc_multiqc)
        MULTIQC(reports.flatMap { _meta, paths -> [paths].flatten() }.toSortedList())
    }
    versions.mix(FMIDX_ALIGN.out.versions.first()).collectFile(name: 'versions.yml', storeDir: params.outdir, sort: true)
}

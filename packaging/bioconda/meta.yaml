# For Bioconda's repository of recipes, replace `path` with the `url` and `sha256` of the release's sdist.
package:
  name: fmidx
  version: 0.1.0

source:
  path: ../..

build:
  number: 0
  skip: true  # [not linux or py < 310]
  run_exports:
    - {{ pin_subpackage("fmidx", max_pin="x.x") }}
  script:
    - cargo-bundle-licenses --format yaml --output THIRDPARTY.yml
    - {{ PYTHON }} -m pip install . --no-deps --no-build-isolation -vv

requirements:
  build:
    - {{ compiler("c") }}
    - {{ stdlib("c") }}
    - {{ compiler("rust") }}
    - cargo-bundle-licenses
  host:
    - python
    - pip
    - maturin >=1.16,<2
  run:
    - python

test:
  source_files:
    - data
  imports:
    - fmidx
  commands:
    - fmidx-build data/ref.fa
    - fmidx-inspect verify data/ref.idx
    - fmidx-align data/ref.idx data/reads_1.fq data/reads_2.fq -o out.bam
    - fmidx-compat install links
    - python -c "import fmidx; assert fmidx.Index('data/ref.idx').count('CAGCAG')"

about:
  summary: A fast aligner of short DNA and RNA reads, built on an FM-index
  license: MIT
  license_family: MIT
  license_file:
    - LICENSE
    - THIRDPARTY.yml

"""Check the settings of config.yaml, and turn them into flags."""
import json
import re
import shlex
import subprocess
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

NAMES = (
    "reference", "samples", "results", "assay", "annotation", "primers", "targets", "chunks", "mark_duplicates",
    "format", "sort_mb", "build_options", "align_options", "finish_options",
)
FILE_INDEX_OF = {"bam": "bai", "bam+csi": "csi", "cram": "crai"}
TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
COMPRESSED = re.compile(r"\.(gz|bgz|bz2|xz|zst)$")


class SettingError(Exception):
    """A setting that cannot be followed, with its remedy."""


@dataclass(frozen=True)
class Assay:
    """What an assay adds to the commands."""

    marks: bool
    build: str = ""
    align: str = ""
    track: str = ""
    # The setting that names its file, which is also the flag that takes the file.
    needs: str | None = None


# As in ../nextflow/settings.nf.
PEAKS = "--coverage-bin 10 --coverage-per-million"
ASSAYS = {
    "dna": Assay(marks=True),
    "chip": Assay(marks=True, align="--min-mapq 30", track=PEAKS),
    "atac": Assay(marks=True, align="-X 2000 --no-mixed --no-discordant --min-mapq 30", track=PEAKS),
    "amplicon": Assay(marks=False, needs="primers"),
    "bisulfite": Assay(marks=True, build="--bisulfite"),
    "rna": Assay(marks=False, align="--rna", track="--coverage-per-million", needs="annotation"),
}


@dataclass(frozen=True)
class Settings:
    assay: str
    reference: list[str]
    # The reference, if it is an index already.
    index: str | None
    # The files that the flags name.
    files: list[str]
    format: str
    file_index: str
    marks: bool
    sort_mb: int
    build_flags: list[str]
    align_flags: list[str]
    finish_flags: list[str]
    # What the job that gathers chunks needs to be told again, for its QC.
    gather_flags: list[str]

    @property
    def alt_files(self) -> list[str]:
        """The lists of ALT contigs that fmidx-build will find beside the reference."""
        names = {f"{name}.alt" for fasta in self.reference for name in (fasta, COMPRESSED.sub("", fasta))}
        return sorted(name for name in names if Path(name).is_file())


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if str(value).lower() not in choices:
        raise SettingError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value).lower()


def built_index(reference: list[str], assay: str, build_options: str | None) -> str | None:
    if len(reference) != 1 or not reference[0].endswith(".idx"):
        return None
    (index,) = reference
    if build_options:
        raise SettingError(f"build_options does nothing, as {index} is an index already")
    # On an ordinary index, bisulfite reads would align badly with only a warning.
    if assay == "bisulfite":
        info = subprocess.run(["fmidx-inspect", "info", "--json", index], capture_output=True, text=True, check=False)
        if info.returncode or not json.loads(info.stdout)["bisulfite"]:
            raise SettingError(info.stderr or f"{index} is not from fmidx-build --bisulfite")
    return index


def read_settings(config: Mapping[str, Any]) -> Settings:
    if unknown := [name for name in config if name not in NAMES]:
        raise SettingError(f"there is no setting {unknown[0]}; the settings are {', '.join(NAMES)}")
    name = one_of("assay", config["assay"], ASSAYS)
    assay = ASSAYS[name]
    for setting in ("annotation", "primers"):
        if setting == assay.needs and not config[setting]:
            raise SettingError(f"assay={name} needs the setting {setting}")
        if setting != assay.needs and config[setting]:
            raise SettingError(f"{setting} does nothing for assay={name}")
    if not str(config["sort_mb"]).isdecimal():
        raise SettingError(f"sort_mb must be a whole number of megabytes, not {config['sort_mb']!r}")

    def options(setting: str) -> list[str]:
        return shlex.split(config[setting] or "")

    def file_flags(setting: str | None) -> list[str]:
        return [f"--{setting}={config[setting]}"] if setting and config[setting] else []

    reference = config["reference"] if isinstance(config["reference"], list) else [config["reference"]]
    marks = assay.marks if config["mark_duplicates"] is None else config["mark_duplicates"]
    marks = TRUTHS[one_of("mark_duplicates", marks, TRUTHS)]
    output_format = one_of("format", config["format"], FILE_INDEX_OF)
    return Settings(
        assay=name,
        reference=reference,
        index=built_index(reference, name, config["build_options"]),
        files=[str(config[setting]) for setting in ("annotation", "primers", "targets") if config[setting]],
        format=output_format.split("+")[0],
        file_index=FILE_INDEX_OF[output_format],
        marks=marks,
        sort_mb=int(config["sort_mb"]),
        build_flags=[*assay.build.split(), *options("build_options")],
        align_flags=[*assay.align.split(), *file_flags(assay.needs), *options("align_options")],
        finish_flags=[
            "--sort", *["--mark-duplicates"] * marks, *assay.track.split(), *file_flags("targets"), *options("finish_options"),
        ],
        gather_flags=file_flags("primers"),
    )

"""The settings of the Snakemake workflow, and the mistakes that people make with them."""
import pytest
import yaml
from common import ROOT
from settings import NAMES, SettingError, read_settings

DEFAULTS = yaml.safe_load((ROOT / "workflows/snakemake/config.yaml").read_text())
RELEASED = ROOT / "tests/released"


def test_every_setting_has_its_default():
    assert set(DEFAULTS) == set(NAMES)


@pytest.mark.parametrize(("given", "marks"), [
    ({}, True),
    ({"mark_duplicates": "False"}, False),
    ({"assay": "amplicon", "primers": "p.bed"}, False),
    ({"assay": "Amplicon", "primers": "p.bed", "mark_duplicates": True}, True),
])
def test_duplicates_are_marked_as_suits_the_assay_unless_the_setting_says(given, marks):
    assert ("--mark-duplicates" in read_settings(DEFAULTS | given).finish_flags) == marks


@pytest.mark.parametrize(("given", "message"), [
    ({"markduplicates": False}, "there is no setting markduplicates; the settings are .*mark_duplicates"),
    ({"mark_duplicates": "flase"}, "mark_duplicates must be one of true"),
    ({"assay": "wgs"}, "assay must be one of dna"),
    ({"assay": "amplicon"}, "needs the setting primers"),
    ({"annotation": "genes.gtf"}, "annotation does nothing for assay=dna"),
    ({"sort_mb": "4G"}, "whole number of megabytes"),
    ({"reference": "ref.idx", "build_options": "--compact"}, "ref.idx is an index already"),
    ({"reference": str(RELEASED / "default.idx"), "assay": "bisulfite"}, "not from fmidx-build --bisulfite"),
])
def test_a_mistake_is_refused(given, message):
    with pytest.raises(SettingError, match=message):
        read_settings(DEFAULTS | given)

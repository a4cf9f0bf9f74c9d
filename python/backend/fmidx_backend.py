"""The build backend (PEP 517): maturin, with the commands added to the wheel.

maturin packs either an extension module or executables. So cargo builds the commands first, and they go into the
wheel's data folder, from which pip installs them unchanged: no Python starts when they do.
"""

import argparse
import json
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import maturin

Settings = Mapping[str, str | list[str]] | None


def build_commands(settings: Settings) -> list[str]:
    """Builds the commands as maturin will build the extension, and returns their paths."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--profile", default="release")
    parser.add_argument("--target")
    given, _ = parser.parse_known_args(maturin.get_maturin_pep517_args(settings))
    command = ["cargo", "build", "--locked", "--bins", "--message-format=json-render-diagnostics"]
    # Naming both gives the dependencies the features that the extension needs, so they are compiled once.
    command += ["--package=fmidx", "--package=fmidx-python", f"--profile={given.profile}"]
    command += [f"--target={given.target}"] if given.target else []
    messages = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [path for message in messages if (path := json.loads(message).get("executable"))]


@contextmanager
def data_folder(commands: list[str]) -> Iterator[None]:
    """The folder that pyproject.toml names as the wheel's data, which every step of maturin wants to find."""
    if not shutil.which("cargo"):
        raise SystemExit("Building fmidx needs Rust's cargo on PATH, and a C compiler. A wheel of it needs neither.")
    folder = Path(maturin.get_config()["data"])
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "scripts").mkdir(parents=True)
    try:
        for command in commands:
            shutil.copy(command, folder / "scripts")
        yield
    finally:
        shutil.rmtree(folder)


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    with data_folder([]):
        return maturin.prepare_metadata_for_build_wheel(metadata_directory, config_settings)


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    with data_folder(build_commands(config_settings)):
        return maturin.build_wheel(wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    with data_folder(build_commands(config_settings)):
        return maturin.build_editable(wheel_directory, config_settings, metadata_directory)


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    with data_folder([]):
        return maturin.build_sdist(sdist_directory, config_settings)


prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel

"""Work with the JSON of `fmidx-align --summary`: take out what was learned, or add up a sample's chunks."""
import argparse
import json
from collections import Counter
from itertools import accumulate
from pathlib import Path
from typing import Any

Summary = dict[str, Any]

# The keys that describe one run, and mean nothing for several.
OF_ONE_RUN = ("options", "threads", "insert_size", "learned")


def percent(count: int, of: int) -> float:
    return int(count * 10_000 / max(of, 1) + 0.5) / 100


def added(parts: list[Summary]) -> Summary:
    """The first part, with each count replaced by its sum over all parts."""
    total = dict(parts[0])
    for key, value in total.items():
        if isinstance(value, int):
            total[key] = sum(part[key] for part in parts)
    return total


def table_row(total: Summary) -> dict[str, float]:
    """The sample's row in MultiQC, as fmidx-align works it out for one run."""
    row = {"reads": total["reads"], "seconds": total["seconds"]}
    row |= {f"{key}_percent": percent(total[key], total["reads"]) for key in ("aligned", "unique", "multiple")}
    if total["pairs"]:
        row["proper_percent"] = percent(total["proper_pairs"], total["pairs"])
    if found := total["duplicates"]:
        examined = found["unpaired_reads_examined"] + 2 * found["read_pairs_examined"]
        row["duplicate_percent"] = percent(found["duplicate_reads"], examined)
    if lengths := total["fragment_length_histogram"]:
        shorter = zip(lengths, accumulate(lengths.values()), strict=True)
        row["fragment_length"] = next(int(length) for length, pairs in shorter if 2 * pairs >= total["proper_pairs"])
    return row


def add_up(jobs: list[Summary], name: str) -> Summary:
    """The last job finished the sample. If it only gathered, it has no counts but those of duplicates."""
    parts = [job for job in jobs if "reads" in job]
    total = {key: value for key, value in added(parts).items() if key not in OF_ONE_RUN}
    total["trimmed"] = added([part["trimmed"] for part in parts])
    for context in total.get("methylation", []):
        calls = total["methylation"][context] = added([part["methylation"][context] for part in parts])
        calls["percent"] = percent(calls["methylated"], calls["methylated"] + calls["unmethylated"])
    total["mapq_histogram"] = [sum(reads) for reads in zip(*(part["mapq_histogram"] for part in parts), strict=True)]
    lengths: Counter[str] = Counter()
    for part in parts:
        lengths.update(part["fragment_length_histogram"])
    total["fragment_length_histogram"] = {length: lengths[length] for length in sorted(lengths, key=int)}
    total["seconds"] = round(sum(job["seconds"] for job in jobs), 3)
    total["duplicates"] = jobs[-1]["duplicates"]
    total["data"] = {name: table_row(total)}
    return total


def load(path: str) -> Summary:
    summary: Summary = json.loads(Path(path).read_bytes())
    return summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("learned").add_argument("summary", type=load)
    adding = commands.add_parser("sum")
    adding.add_argument("--name", required=True, help="the sample's name in MultiQC")
    adding.add_argument("summaries", type=load, nargs="+")
    args = parser.parse_args()
    if args.command == "sum":
        print(json.dumps(add_up(args.summaries, args.name), indent=2))
    else:
        print(args.summary["learned"])


if __name__ == "__main__":
    main()

"""Speed and memory against their targets: `make bench`. Run it on an idle machine."""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from own_model import earthworm_speed
from process import Measured, measure, median_of

ROOT = Path(__file__).parent.parent
PAPER = ROOT / "configs/paper.yaml"
SURVEY, SPREAD = ROOT / "data/synthetic_survey.csv", ROOT / "data/synthetic_spread.csv"
REPEATS = 3

Row = tuple[str, str, str, bool]  # what, the figure, its target, and whether that is met


def at_most(what: str, value: float, limit: float, units: str) -> Row:
    return what, f"{value:,.2f} {units}", f"at most {limit:,}", value <= limit


def at_least(what: str, value: float, limit: float, units: str) -> Row:
    return what, f"{value:,.{0 if value > 1000 else 2}f} {units}", f"at least {limit:,}", value >= limit


def run(chain: Path, jobs: int, *settings: str, repeats: int = REPEATS) -> Measured:
    overrides = [word for setting in settings for word in ("--set", setting)]
    return median_of(repeats, "run", PAPER, "-o", chain, "--force", "--jobs", jobs, *overrides)


def least_ess(chain: Path, kind: str = "bulk") -> float:
    parameters = json.loads(measure("diagnose", chain, "--format", "json").output)["parameters"]
    return min(found[f"ess_{kind}"] for found in parameters.values())


def peer_speed(command: str) -> float:
    words = [*shlex.split(command), SURVEY, SPREAD]
    outputs = (
        subprocess.run(words, capture_output=True, text=True, check=True).stdout for _ in range(REPEATS)
    )
    return statistics.median(float(output.split()[-1]) for output in outputs)


def everyday(chain: Path) -> Iterator[Row]:
    yield at_most("--help", median_of(REPEATS, "--help").seconds, 0.3, "s")
    for method in ("birth_death", "exact"):
        flags = [
            "--set",
            f"sampler={{method: {method}, iterations: 100, burn_in: 10}}",
            "-o",
            chain,
            "--force",
        ]
        cold = measure("run", PAPER, *flags, NUMBA_CACHE_DIR=str(chain.parent / method))
        yield at_most(f"first compile, {method}", cold.seconds, 45, "s")
    whole = run(chain, 2)
    yield at_most("the paper's config on two cores", whole.seconds, 10, "s")
    yield at_most("  its memory", whole.megabytes, 500, "MB")
    yield at_least("  its least bulk ESS", least_ess(chain), 50_000, "draws")
    for command in ("diagnose", "summarize"):
        yield at_most(f"  {command}", median_of(REPEATS, command, chain).seconds, 5, "s")


def efficiency(chain: Path, peer: str | None) -> Iterator[Row]:
    speeds = {}
    for setting in ("moves=paper", "method=birth_death", "method=exact"):
        seconds = run(chain, 1, f"sampler.{setting}").seconds
        speeds[setting] = least_ess(chain) / seconds
        tail, gain = least_ess(chain, "tail") / seconds, speeds[setting] / speeds["moves=paper"]
        versus = f"{gain:,.0f} x moves=paper; tail {tail:,.0f}"
        yield f"{setting}, one core", f"{speeds[setting]:,.0f} ESS/s in {seconds:.2f} s, {versus}", "", True
    if not peer:
        yield "the peer", "not installed: `make peer`", "", True
        return
    rival = peer_speed(peer)
    yield "the peer, one core", f"{rival:,.0f} ESS/s", "", True
    yield at_least("  birth_death over the peer", speeds["method=birth_death"] / rival, 8, "x")
    yield at_least("  exact over the peer", speeds["method=exact"] / rival, 50, "x")


def scaling(chain: Path) -> Iterator[Row]:
    long_run = "sampler.iterations=6e5", "sampler.thin=10"
    pairs = ([run(chain, jobs, *long_run, repeats=1).seconds for jobs in (1, 2)] for _ in range(REPEATS))
    speedup = statistics.median(one / two for one, two in pairs)
    yield at_least("two jobs over one, 2.4 million sweeps", speedup, 1.7, "x")
    short, long = (run(chain, 2, f"sampler.iterations={count}", repeats=1) for count in (250_000, 2_500_000))
    yield at_most("ten times the iterations: memory", long.megabytes / short.megabytes, 1.1, "x")
    header, *roads = SURVEY.read_text().splitlines()
    sweeps, memory = [], []
    for copies in (10, 100):
        survey = chain.with_name(f"{copies}.csv")
        rows = (road.replace(",", f",{copy}-", 1) for copy in range(copies) for road in roads)
        survey.write_text("\n".join([header, *rows]))
        lengths = (200_000 // copies, 2_000_000 // copies)
        fixed = f"survey={survey}", "sampler.chains=1", "sampler.burn_in=1000"
        brief, full = (run(chain, 1, *fixed, f"sampler.iterations={length}") for length in lengths)
        sweeps.append((full.seconds - brief.seconds) / (lengths[1] - lengths[0]))
        memory.append(full.megabytes)
        yield (
            f"{copies * len(roads):,} roads",
            f"{sweeps[-1] * 1e6:.0f} us a sweep, {memory[-1]:.0f} MB",
            "",
            True,
        )
    yield at_most("  ten times the roads: time a sweep", sweeps[1] / sweeps[0], 12, "x")
    yield at_most("  ten times the roads: memory", memory[1] / memory[0], 10, "x")
    yield "the earthworm model file, one core", f"{earthworm_speed():,.0f} ESS/s", "", True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peer", help="a command that takes SURVEY and SPREAD, and ends its output with its ESS/s"
    )
    peer, missed = parser.parse_args().peer, False
    with tempfile.TemporaryDirectory() as scratch:
        chain = Path(scratch, "chain.h5")
        for rows in (everyday(chain), efficiency(chain, peer), scaling(chain)):
            for what, figure, target, met in rows:
                print(f"{what:<42}{figure:<16} {target}{'' if met else '  MISSED'}", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

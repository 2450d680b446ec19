"""Time `tdabc project` on a generated landscape of the paper's size: python benchmarks/projection.py"""

import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from process import measure
from synthetic_landscape import CRS, SURVEY_YEAR, roads, stands

ROAD_KM, REGION_KM2, YEARS_AHEAD, DRAWS = 22_000, 59_000, 50, 100
TARGET_SECONDS, TARGET_GB = 60, 2
SCENARIOS = {"low": (1.5915e-6, 11.596), "middle": (4e-5, 14.0932), "frequent": (1.03e-3, 10.0)}  # λ and ν


def write_landscape(path: Path) -> None:
    rng, side = np.random.default_rng(1), math.sqrt(REGION_KM2) * 1000
    lines, years = roads(side, ROAD_KM * 1000, rng)
    polygons, covers = stands(side, 200, rng)
    for layer, shapes, field, values in (
        ("roads", lines, "year", years),
        ("habitat", polygons, "cover", covers),
    ):
        kind = shapes[0].geom_type
        pyogrio.raw.write(
            path, shapely.to_wkb(shapes), [values], [field], layer=layer, geometry_type=kind, crs=CRS
        )
        print(f"{layer}: {len(shapes):,} features, {shapely.get_num_coordinates(shapes).sum():,} vertices")


def project(landscape: Path, rate: float, nu: float, output: Path) -> tuple[float, float]:
    """Seconds and peak gigabytes of the whole command."""
    options = {"--roads": landscape, "--habitat": landscape, "--lambda": rate, "--nu": nu, "-o": output}
    options |= {"--year": SURVEY_YEAR + YEARS_AHEAD, "--draws": DRAWS, "--seed": 1}
    run = measure("project", *(part for pair in options.items() for part in pair))
    return run.seconds, run.megabytes / 1000


def main() -> int:
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        landscape = Path(scratch) / "landscape.gpkg"
        write_landscape(landscape)
        print(
            f"Target: {YEARS_AHEAD} years ahead, {DRAWS} draws, under {TARGET_SECONDS} s and {TARGET_GB} GB"
        )
        for name, (rate, nu) in SCENARIOS.items():
            output = Path(scratch) / name
            seconds, gigabytes = project(landscape, rate, nu, output)
            result = json.loads((output / "projection.json").read_text(encoding="utf-8"))
            invaded = result["years"][str(SURVEY_YEAR + YEARS_AHEAD)]["mean_km2"]
            met = seconds < TARGET_SECONDS and gigabytes < TARGET_GB
            missed |= not met
            print(
                f"{name} (lambda {rate:g}, nu {nu:g}): {seconds:.1f} s, {gigabytes:.2f} GB, "
                f"{'met' if met else 'MISSED'}; {invaded:,.0f} of {result['habitat_km2']:,.0f} km2 invaded "
                f"from {result['road_km']:,.0f} km of road",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

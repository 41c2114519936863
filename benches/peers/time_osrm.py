"""Times OSRM with its stock profile for cars. Arguments: an extract, a CSV of points, and the number of runs.

The first half of the points are origins, and the rest destinations. It prints the milliseconds of preparing,
the median milliseconds of the table, and the mean seconds from the first origin.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import osrm

HOME = Path(osrm.__file__).parent


def prepare(extract: Path, folder: Path) -> Path:
    link = folder / "map.osm.pbf"
    link.symlink_to(extract.resolve())
    prepared = folder / "map.osrm"
    profile = HOME / "share/profiles/car.lua"
    subprocess.run([HOME / "bin/osrm-extract", "-p", profile, link], check=True, capture_output=True)
    subprocess.run([HOME / "bin/osrm-contract", prepared], check=True, capture_output=True)
    return prepared


def main(extract: Path, points_file: Path, runs: int) -> None:
    rows = [line.split(",") for line in points_file.read_text().split()]
    points = [(float(lon), float(lat)) for lon, lat in rows]
    half = len(points) // 2
    question = osrm.TableParameters(
        coordinates=points,
        sources=list(range(half)),
        destinations=list(range(half, len(points))),
        annotations=["duration"],
        generate_hints=False,
    )
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        prepared = prepare(extract, Path(folder))
        preparing = time.perf_counter() - start

        router = osrm.OSRM(storage_config=str(prepared), algorithm="CH", use_shared_memory=False)
        times: list[float] = []
        for _ in range(runs):
            start = time.perf_counter()
            table = router.Table(question)
            times.append(time.perf_counter() - start)
            first_row = [seconds for seconds in table["durations"][0] if seconds is not None]
            del table
    print(preparing * 1e3, statistics.median(times) * 1e3, statistics.mean(first_row))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))

"""Times RoutingKit's customizable contraction hierarchy. The argument is a JSON file of arcs, points and places.

It prints the milliseconds of preparing, of the distances, of the routes, of the matrix, and of one changed cost, and then
the sum of the matrix.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import routingkit_cch as routingkit


def milliseconds(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append((time.perf_counter() - start) * 1e3)
    return statistics.median(times)


def main(file: Path) -> None:
    given = json.loads(file.read_text())
    tails, heads, costs = (list(column) for column in zip(*given["arcs"]))
    longitudes, latitudes = (list(column) for column in zip(*given["points"]))
    origins, destinations = given["origins"], given["destinations"]
    pairs = list(zip(origins, destinations))

    start = time.perf_counter()
    order = routingkit.compute_order_inertial(len(latitudes), tails, heads, latitudes, longitudes)
    hierarchy = routingkit.CCH(order, tails, heads, False)
    metric = routingkit.CCHMetric(hierarchy, costs)
    preparing = (time.perf_counter() - start) * 1e3

    def ask(field: str) -> None:
        query = routingkit.CCHQuery(metric)
        for origin, destination in pairs:
            getattr(query.run(origin, destination), field)

    def matrix() -> int:
        to_all = routingkit.CCHOneToMany(metric, destinations)
        return sum(sum(filter(None, to_all.distances_from(origin))) for origin in origins)

    total = matrix()
    times = [milliseconds(lambda: ask("distance"), 5), milliseconds(lambda: ask("arc_path"), 5), milliseconds(matrix, 3)]
    updater, arcs = routingkit.CCHMetricPartialUpdater(hierarchy), iter(range(0, len(costs), len(costs) // 21 or 1))
    change = milliseconds(lambda: updater.apply(metric, {(arc := next(arcs, 0)): 4 * costs[arc]}), 21)
    print(preparing, *times, change, total)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

#!/usr/bin/python3
"""Dispatches couriers to orders in the demo's town, one tick at a time, and draws one of the ticks.

It connects as psql would, by PGHOST and the like. It works on a copy of the town's roads in a schema
`dispatch`, which it drops at the end. `make dispatch` runs it in a throw-away cluster.
"""

import argparse
import random
from dataclasses import dataclass
from pathlib import Path

import psycopg
from psycopg.rows import TupleRow, class_row

Connection = psycopg.Connection[TupleRow]

TICKS = 12
TICK_SECONDS = 60
COURIERS = 18
ORDERS_PER_TICK = 9
# An order waits for a later tick rather than call a courier from farther away.
MAX_PICKUP_SECONDS = 480

SET_UP = """
    CREATE SCHEMA dispatch;
    SET search_path = dispatch, public;
    CREATE TABLE roads (LIKE edges INCLUDING ALL);
    INSERT INTO roads TABLE edges;
    CREATE TABLE couriers (id bigint PRIMARY KEY, geom geometry(Point, 4326));
    CREATE TABLE orders (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, geom geometry(Point, 4326));
    CREATE TABLE jobs (
        courier_id bigint PRIMARY KEY REFERENCES couriers,
        order_id bigint NOT NULL UNIQUE REFERENCES orders ON DELETE CASCADE
    );
    CREATE VIEW idle_couriers AS SELECT * FROM couriers c WHERE NOT EXISTS (SELECT FROM jobs WHERE courier_id = c.id);
    CREATE VIEW open_orders AS SELECT * FROM orders o WHERE NOT EXISTS (SELECT FROM jobs WHERE order_id = o.id);

    -- The orders are the network's facilities, so that brknn_routes gives the way of each job.
    SELECT brknn_load('roads', 'orders', 'couriers', network => 'dispatch');
    CREATE VIEW routes AS
    SELECT object_id AS courier_id, facility_id AS order_id, distance, edge_ids, ewkb::geometry AS geom
    FROM brknn_routes(ARRAY(SELECT order_id FROM jobs ORDER BY courier_id),
                      ARRAY(SELECT courier_id FROM jobs ORDER BY courier_id), 'dispatch');
"""


@dataclass
class Job:
    courier_id: int
    order_id: int
    seconds: float


def assign(db: Connection) -> list[Job]:
    """Matches idle couriers to open orders, and claims both. Other dispatchers wait for their turn."""
    with db.transaction(), db.cursor(row_factory=class_row(Job)) as cursor:
        cursor.execute("LOCK jobs IN EXCLUSIVE MODE")
        cursor.execute(
            """WITH best AS (
                   SELECT origin_id AS courier_id, destination_id AS order_id, distance AS seconds
                   FROM brknn_assign('idle_couriers', 'open_orders', 'dispatch', max_distance => %s)
                   WHERE destination_id IS NOT NULL
               ), claimed AS (INSERT INTO jobs SELECT courier_id, order_id FROM best)
               TABLE best""",
            [MAX_PICKUP_SECONDS],
        )
        return cursor.fetchall()


def take_orders(db: Connection, corners: list[int], chance: random.Random) -> None:
    db.execute(
        "INSERT INTO orders (geom) SELECT ST_StartPoint(geom) FROM roads WHERE id = ANY (%s) ORDER BY id",
        [chance.sample(corners, ORDERS_PER_TICK)],
    )


def ride(db: Connection) -> int:
    """Moves the busy couriers along their routes for one tick. Returns how many have reached their orders."""
    return db.execute(
        """WITH ways AS MATERIALIZED (TABLE routes), moved AS (
               UPDATE couriers SET geom = ST_LineInterpolatePoint(ways.geom, %(tick)s / greatest(distance, %(tick)s))
               FROM ways WHERE id = courier_id)
           DELETE FROM orders USING ways WHERE id = order_id AND distance <= %(tick)s""",
        {"tick": TICK_SECONDS},
    ).rowcount


def close_busiest_road(db: Connection) -> int:
    """Closes the road that most routes take. The next query knows, and nothing has to be prepared again."""
    [(road,)] = db.execute(
        """UPDATE roads SET cost = -1, reverse_cost = -1
           WHERE id = (SELECT road FROM routes, unnest(edge_ids) road GROUP BY road ORDER BY count(*) DESC, road LIMIT 1)
           RETURNING id"""
    )
    return int(road)


def picture(db: Connection, new_jobs: list[Job], caption: str) -> str:
    """The town as SVG, with its couriers, orders and routes."""
    # Each layer is drawn over those before it. Its geometries are lines, or points that become dots.
    layers = [
        ("SELECT geom FROM water", 'stroke="#8fc1e3" stroke-width="14"'),
        ("SELECT geom FROM roads", 'stroke="#c9c6bf" stroke-width="1.5"'),
        ("SELECT geom FROM routes WHERE courier_id <> ALL (%(new)s)", 'stroke="#8795a8" stroke-width="4"'),
        ("SELECT geom FROM routes WHERE courier_id = ANY (%(new)s)", 'stroke="#1668d9" stroke-width="5"'),
        ("SELECT geom FROM roads WHERE cost < 0 AND reverse_cost < 0", 'stroke="#d00" stroke-width="9"'),
        ("SELECT geom FROM orders", 'stroke="#f29100" stroke-width="15" stroke-linecap="square"'),
        ("SELECT geom FROM couriers", 'stroke="#222" stroke-width="13"'),
    ]
    [(west, north, x_scale, y_scale, height)] = db.execute(
        """SELECT ST_XMin(box), ST_YMax(box), x_scale, y_scale, (ST_YMax(box) - ST_YMin(box)) * y_scale
           FROM (SELECT ST_Extent(geom) AS box FROM roads) town,
                LATERAL (SELECT 1000 / (ST_XMax(box) - ST_XMin(box)) AS x_scale) x,
                LATERAL (SELECT x_scale / cosd(ST_YMax(box)) AS y_scale) y"""
    )
    values = {"x": -west, "y": -north, "xs": x_scale, "ys": y_scale, "new": [job.courier_id for job in new_jobs]}
    paths = []
    for query, style in layers:
        [(path,)] = db.execute(
            f"""SELECT string_agg(ST_AsSVG(ST_TransScale(line, %(x)s, %(y)s, %(xs)s, %(ys)s), 0, 0), ' ' ORDER BY line)
                FROM ({query}) layer, LATERAL (
                    SELECT CASE ST_Dimension(geom) WHEN 0 THEN ST_MakeLine(geom, geom) ELSE geom END AS line) drawn""",
            values,
        )
        paths.append(f'<path d="{path or ""}" {style}/>')
    legend = "Dots are couriers and squares are orders. Blue routes are new, grey ones older. The red road is closed."
    return f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="-20 -20 1040 {height + 92:.0f}" font-family="sans-serif">
<rect x="-20" y="-20" width="100%" height="100%" fill="#fbfaf7"/>
<g fill="none" stroke-linecap="round" stroke-linejoin="round">{"".join(paths)}</g>
<g fill="#444" font-size="15"><text y="{height + 40:.0f}">{caption}</text><text y="{height + 60:.0f}">{legend}</text></g>
</svg>
"""


def simulate(db: Connection, picture_file: Path) -> None:
    chance = random.Random(1)
    corners = [road for (road,) in db.execute("SELECT id FROM roads ORDER BY id")]
    db.execute("INSERT INTO couriers SELECT id, geom FROM moving_objects ORDER BY id LIMIT %s", [COURIERS])
    print("tick  assigned  mean pickup  waiting  reached")
    for tick in range(1, TICKS + 1):
        if tick == TICKS // 2:
            print(f"Road {close_busiest_road(db)} closes.")
        take_orders(db, corners, chance)
        jobs = assign(db)
        mean = sum(job.seconds for job in jobs) / max(len(jobs), 1)
        [(waiting,)] = db.execute("SELECT count(*) FROM open_orders")
        if tick == TICKS // 2:
            caption = f"Tick {tick}: {len(jobs)} couriers are sent to orders that are {mean:.0f} s away on average."
            picture_file.write_text(picture(db, jobs, caption), encoding="utf-8")
        print(f"{tick:4}  {len(jobs):8}  {mean:9.0f} s  {waiting:7}  {ride(db):7}")
    print(f"The picture is in {picture_file}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="the SVG file to write")
    picture_file = parser.parse_args().picture
    with psycopg.connect(autocommit=True) as db:
        db.execute(SET_UP)
        try:
            simulate(db, picture_file)
        finally:
            db.execute("SELECT brknn_drop('dispatch'); DROP SCHEMA dispatch CASCADE")


if __name__ == "__main__":
    main()

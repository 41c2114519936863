SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE EXTENSION IF NOT EXISTS brknn WITH SCHEMA public;
COMMENT ON EXTENSION brknn IS 'batch reverse k-nearest-neighbour queries on road networks';
CREATE EXTENSION IF NOT EXISTS postgis WITH SCHEMA public;
COMMENT ON EXTENSION postgis IS 'PostGIS geometry and geography spatial types and functions';
CREATE VIEW public.answers AS
 SELECT brknn_batch.facility_id,
    brknn_batch.object_id,
    round((brknn_batch.distance)::numeric, 2) AS distance
   FROM public.brknn_batch('{1,2}'::bigint[], 2, 'drawn'::text) brknn_batch(facility_id, object_id, distance);
ALTER TABLE public.answers OWNER TO postgres;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.answers_when_dumped (
    facility_id bigint,
    object_id bigint,
    distance numeric
);
ALTER TABLE public.answers_when_dumped OWNER TO postgres;
CREATE TABLE public.edges (
    id bigint NOT NULL,
    source bigint,
    target bigint,
    cost double precision,
    reverse_cost double precision
);
ALTER TABLE public.edges OWNER TO postgres;
CREATE TABLE public.facilities (
    id bigint NOT NULL,
    edge_id bigint,
    fraction double precision
);
ALTER TABLE public.facilities OWNER TO postgres;
CREATE TABLE public.homes (
    gid integer NOT NULL,
    geom public.geometry(Point,32633)
);
ALTER TABLE public.homes OWNER TO postgres;
CREATE TABLE public.moving_objects (
    id bigint NOT NULL,
    edge_id bigint,
    fraction double precision
);
ALTER TABLE public.moving_objects OWNER TO postgres;
CREATE TABLE public.schools (
    gid integer NOT NULL,
    geom public.geometry(MultiPoint,32633)
);
ALTER TABLE public.schools OWNER TO postgres;
CREATE TABLE public.streets (
    gid integer NOT NULL,
    kmh integer,
    is_open_air boolean,
    shape public.geometry(LineString,32633)
);
ALTER TABLE public.streets OWNER TO postgres;
COPY public.answers_when_dumped (facility_id, object_id, distance) FROM stdin;
1	1	10.00
1	2	140.00
2	1	80.00
2	2	55.34
\.
COPY public.brknn_catalog (network, generation, owner, edges, vertices, facilities, objects, tracked, definition, vertex_count, edge_count, facility_count, loaded_at) FROM stdin;
default	-2109617267294673974	postgres	public.edges	-	public.facilities	public.moving_objects	t	{"given": {}, "radii": [20.0], "pinned": {"edges": {"id": "id", "cost": "cost", "geom": null, "source": "source", "target": "target", "reverse_cost": "reverse_cost"}, "objects": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}, "facilities": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}}, "tables": {"edges": {"name": "edges", "schema": "public"}, "objects": {"name": "moving_objects", "schema": "public"}, "facilities": {"name": "facilities", "schema": "public"}}, "travel": "to_facility", "altered": [], "directed": true, "search_path": "public", "track_changes": true, "join_crossings": false, "join_tolerance": null, "has_turned_lines": false, "max_snap_distance": 1000.0, "min_component_size": 50, "is_direction_guessed": true}	4	4	3	2026-12-24 09:46:21.143758+00
drawn	7836778033051357240	postgres	public.streets	-	public.schools	public.homes	t	{"given": {"edges": {"speed": "kmh", "snappable": "is_open_air"}}, "radii": [100.0], "pinned": {"edges": {"id": "gid", "cost": null, "geom": "shape", "speed": "kmh", "source": null, "target": null, "snappable": "is_open_air", "reverse_cost": null}, "objects": {"id": "gid", "geom": "geom"}, "facilities": {"id": "gid", "geom": "geom"}}, "tables": {"edges": {"name": "streets", "schema": "public"}, "objects": {"name": "homes", "schema": "public"}, "facilities": {"name": "schools", "schema": "public"}}, "travel": "to_facility", "altered": ["join_tolerance", "join_crossings"], "directed": false, "search_path": "public", "track_changes": true, "join_crossings": true, "join_tolerance": 0.5, "has_turned_lines": false, "max_snap_distance": 1000.0, "min_component_size": 50, "is_direction_guessed": true}	5	5	2	2026-12-24 09:46:21.173984+00
\.
COPY public.edges (id, source, target, cost, reverse_cost) FROM stdin;
1	1	2	8	8
2	2	3	16	-1
3	3	4	8	24
4	4	1	8	8
\.
COPY public.facilities (id, edge_id, fraction) FROM stdin;
1	1	0.5
2	2	0.25
3	3	1
\.
COPY public.homes (gid, geom) FROM stdin;
1	0101000020797F0000000000000000594000000000000014C0
2	0101000020797F000000000000003081400000000000207C40
\.
COPY public.moving_objects (id, edge_id, fraction) FROM stdin;
1	1	0.25
2	2	0.5
3	4	0.5
\.
COPY public.schools (gid, geom) FROM stdin;
1	0104000020797F00000200000001010000000000000000000000000000000000144001010000000000000000907F4000000000000079C0
2	0104000020797F00000100000001010000000000000000208C4000000000000014C0
\.
COPY public.spatial_ref_sys (srid, auth_name, auth_srid, srtext, proj4text) FROM stdin;
\.
COPY public.streets (gid, kmh, is_open_air, shape) FROM stdin;
1	36	t	0102000020797F000002000000000000000000000000000000000000000000000000408F400000000000000000
2	18	t	0102000020797F0000020000000000000000407F400000000000407FC00000000000407F400000000000407F40
3	72	f	0102000020797F0000020000000000000000408F40333333333333D33F0000000000407F400000000000407F40
\.
ALTER TABLE ONLY public.edges
    ADD CONSTRAINT edges_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.facilities
    ADD CONSTRAINT facilities_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.homes
    ADD CONSTRAINT homes_pkey PRIMARY KEY (gid);
ALTER TABLE ONLY public.moving_objects
    ADD CONSTRAINT moving_objects_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.schools
    ADD CONSTRAINT schools_pkey PRIMARY KEY (gid);
ALTER TABLE ONLY public.streets
    ADD CONSTRAINT streets_pkey PRIMARY KEY (gid);
CREATE TRIGGER brknn_track_17620 AFTER INSERT OR DELETE OR UPDATE ON public.edges FOR EACH ROW WHEN (public.brknn_note_write('public.edges'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_17620 ON public.edges DEPENDS ON EXTENSION brknn;
ALTER TABLE public.edges ENABLE ALWAYS TRIGGER brknn_track_17620;
CREATE TRIGGER brknn_track_17625 AFTER INSERT OR DELETE OR UPDATE ON public.facilities FOR EACH ROW WHEN (public.brknn_note_write('public.facilities'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_17625 ON public.facilities DEPENDS ON EXTENSION brknn;
ALTER TABLE public.facilities ENABLE ALWAYS TRIGGER brknn_track_17625;
CREATE TRIGGER brknn_track_17639 AFTER INSERT OR DELETE OR UPDATE ON public.streets FOR EACH ROW WHEN (public.brknn_note_write('public.streets'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_17639 ON public.streets DEPENDS ON EXTENSION brknn;
ALTER TABLE public.streets ENABLE ALWAYS TRIGGER brknn_track_17639;
CREATE TRIGGER brknn_track_17646 AFTER INSERT OR DELETE OR UPDATE ON public.schools FOR EACH ROW WHEN (public.brknn_note_write('public.schools'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_17646 ON public.schools DEPENDS ON EXTENSION brknn;
ALTER TABLE public.schools ENABLE ALWAYS TRIGGER brknn_track_17646;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.edges FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.edges DEPENDS ON EXTENSION brknn;
ALTER TABLE public.edges ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.facilities FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.facilities DEPENDS ON EXTENSION brknn;
ALTER TABLE public.facilities ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.schools FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.schools DEPENDS ON EXTENSION brknn;
ALTER TABLE public.schools ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.streets FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.streets DEPENDS ON EXTENSION brknn;
ALTER TABLE public.streets ENABLE ALWAYS TRIGGER brknn_track_truncate;

# PG_CONFIG picks the server. Each target installs the Debian packages that it lacks, and says so.

SERVER = scripts/with-server
BENCH = $(SERVER) cargo run --quiet --release --locked -p brknn-bench --

.PHONY: all install demo psql test test-18 soak bench bench-long lint package clean
.NOTPARALLEL:

all:
	@scripts/setup build
	@scripts/build

install: all
	@scripts/install

# OSM=town.osm.pbf uses that extract instead of the generated town.
demo psql:
	@scripts/setup $(if $(value OSM),osm,demo)
	@$(SERVER) scripts/demo $@

# TESTS=word runs only the tests with that word in their name.
test:
	@scripts/setup test
	$(SERVER) cargo test --locked --workspace --exclude brknn -- $(TESTS)

# The SQL tests on PostgreSQL 18, and an upgrade to it. That server has no PostGIS, pg_cron or PL/Proxy.
WITHOUT_EXTRAS = --skip geometry:: --skip osm:: --skip examples:: --skip every_example
test-18:
	@scripts/setup build wheel
	@scripts/fetch-postgres-18
	$(SERVER) env PG_CONFIG=target/postgres-18/bin/pg_config $(SERVER) \
		cargo test --locked --workspace --exclude brknn --test sql -- $(WITHOUT_EXTRAS) $(TESTS)

soak:
	@SOAK_SECONDS=$(or $(SECONDS),600) $(MAKE) test TESTS=soak

# BRKNN_DATA, or GR and CO, name the graph. PARTS chooses among the benchmark's parts.
bench:
	@scripts/setup bench
	@$(BENCH) $(or $(PARTS),targets upkeep geometry)

bench-long:
	@$(MAKE) bench PARTS='growth ablations choices tiles tenfold'

lint:
	@scripts/setup lint
	scripts/lint

package: all
	@scripts/setup package
	@scripts/package

clean:
	rm -rf target

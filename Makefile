# PG_CONFIG picks the server. Each target installs the Debian packages that it lacks, and says so.

SERVER = scripts/with-server
BENCH = $(SERVER) cargo run --quiet --release --locked -p brknn-bench --

.PHONY: all install demo psql dispatch test test-versions test-upgrade soak fuzz bench bench-long lint package clean
.NOTPARALLEL:

all:
	@scripts/setup build
	@scripts/build
	@scripts/build-osm

# BINDIR says where brknn-osm goes.
install: all
	@scripts/install

# OSM=town.osm.pbf, or ROADS, FACILITIES and OBJECTS, name files to use instead of the generated town.
demo psql:
	@scripts/setup demo $(if $(value OSM),osm) $(if $(value ROADS),gdal)
	@$(if $(value OSM),scripts/build-osm)
	@QUICK_BUILD=1 $(SERVER) scripts/demo $@

dispatch:
	@scripts/setup dispatch
	@QUICK_BUILD=1 $(SERVER) scripts/demo $@

# TESTS=word runs only the tests with that word in their name.
test:
	@scripts/setup test
	$(SERVER) cargo test --locked --workspace --exclude brknn -- $(TESTS)

# The SQL tests on other versions of PostgreSQL, and pg_upgrade to each. Only 18 has PostGIS, and all
# lack other extensions, so tests may be skipped there.
VERSIONS = 16 17 18
test-versions:
	@scripts/setup build
	set -e; for version in $(VERSIONS); do \
		scripts/fetch-postgres $$version; \
		$(SERVER) env -u FORBID_SKIPS QUICK_BUILD=1 PG_CONFIG=target/postgres-$$version/bin/pg_config $(SERVER) \
			cargo test --locked --workspace --exclude brknn --test sql -- $(TESTS); \
	done

test-upgrade:
	@scripts/setup test history
	scripts/test-upgrade $(TESTS)

soak:
	@SOAK_SECONDS=$(or $(SECONDS),600) $(MAKE) test TESTS=soak

# SECONDS is the time for each target. TARGETS picks some of those in fuzz/src.
fuzz:
	@scripts/setup fuzz
	scripts/fuzz $(or $(SECONDS),600) $(TARGETS)

# BRKNN_DATA, or GR and CO, name the graph. PARTS chooses among the benchmark's parts, or is `all`.
bench:
	@scripts/setup bench
	@$(BENCH) $(or $(PARTS),targets ids sync upkeep auto geometry near routes trips areas changes writer load sharing real-roads sites assign osm)

bench-long:
	@$(MAKE) bench PARTS='drawings growth ablations choices tiles tenfold trips-10 trips-53 changes-10 changes-53'

lint:
	@scripts/setup lint
	scripts/lint

package: all
	@scripts/setup package
	@scripts/package

clean:
	rm -rf target

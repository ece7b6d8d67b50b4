# Extra arguments for go test or the benchmark, for example: make test ARGS='-run Cutover -v'
ARGS ?=
WITH_POSTGRES = go run ./internal/testkit/withpg

.PHONY: demo test test-system test-citus soak fuzz bench lint api

demo:
	@go run ./examples/orders

test:
	GORACE=atexit_sleep_ms=0 $(WITH_POSTGRES) go test -race -count=1 -timeout=20m ./... $(ARGS)

# Every test without the race detector, with those that need more: installed PostgreSQL binaries, pgbench, PgBouncer,
# Java and the JDBC driver, and the last release in git's history.
test-system:
	$(WITH_POSTGRES) go test -count=1 -timeout=25m -tags=system ./... $(ARGS)

# The race, linearizability and subscription tests on distributed logs, and moves under load. See docs/citus.md.
CITUS_TESTS = Citus|ExactlyOneRacer|DisjointWriters|EveryDecisionSaw|CancelledAppends|EventsComeBack|EventsNeverChange
CITUS_TESTS := $(CITUS_TESTS)|RepeatsReturn|WaitForAHeldGate|GateTimeoutLeaves|LostReplyIsResolved|ReadsAcrossPages
CITUS_TESTS := $(CITUS_TESTS)|WideQuery|SubscriptionsOnTheTailGet|SubscriptionCannotBegin|LastingFailures|PollingNever
CITUS_TESTS := $(CITUS_TESTS)|OneIsActive|ExactlyOnceThrough|SkipPassesOnly|ResetsUnderLoad|ParkUndoes|OperationsInEvery
test-citus:
	@test -n "$$CITUS_URL" || { echo "make test-citus needs CITUS_URL: a superuser's connection to" \
	  "a Citus coordinator with two workers. See docs/citus.md." >&2; exit 1; }
	TEST_POSTGRES_SOURCE=citus TEST_CITUS_URL="$$CITUS_URL" go test -count=1 -p=1 -timeout=20m -tags=citus \
	  ./dcb ./consumer ./integration -run '^Test($(CITUS_TESTS))' $(ARGS)

# The fault tests at twenty times their length. It prints its seed; TEST_SEED repeats one.
soak:
	export TEST_SEED=$${TEST_SEED:-$$(date +%s)} TEST_EFFORT=$${TEST_EFFORT:-20}; echo "TEST_SEED=$$TEST_SEED"; \
	$(WITH_POSTGRES) go test -count=1 -timeout=60m -tags=system ./integration -v -run 'Fault|Killed|Model' \
	  -rapid.seed=$$TEST_SEED -rapid.checks=1000 $(ARGS)

fuzz:
	for target in dcb:TypesAndTags migrate:TagRule migrate:Mapping migrate:ShellQuote \
	    migrate/internal/payload:Remove; do \
	  $(WITH_POSTGRES) go test ./$${target%:*} -run='^$$' -fuzz=Fuzz$${target#*:} \
	    -fuzztime=1m -fuzzminimizetime=0 $(ARGS) || exit; \
	done

bench:
	@go run ./integration/bench $(ARGS)

lint:
	go vet -tags=system,citus ./...
	golangci-lint run

# Fails if the exported Go API has changed incompatibly since the last release.
api:
	.ci/api

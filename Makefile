# Extra arguments for go test, for example: make test ARGS='-run Cutover -v'
ARGS ?=

.PHONY: demo test lint

demo:
	@go run ./examples/orders

test:
	go run ./internal/withpg go test -race -count=1 -timeout=10m ./... $(ARGS)

lint:
	go vet ./...
	golangci-lint run

version: "2"

run:
  tests: true
  build-tags: [system]

linters:
  default: standard
  enable:
    - containedctx
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - gosec
    - lll
    - misspell
    - nilerr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    gosec:
      excludes:
        - G204 # Tests and tools start programs by design.
        - G702
    lll:
      line-length: 120
      tab-width: 4
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      - path: _test\.go
        linters: [gosec]
      # The README shows this file whole.
      - path: examples/quickstart/
        text: package-comments

formatters:
  enable:
    - gofmt

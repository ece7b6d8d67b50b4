// Orders is the demo: a small application moves from its own stream table to a DCB log.
package main

import "github.com/tributary/tributary/internal/testkit/pgserver"

func main() { pgserver.Main(tour) }

// Orders is the demo: a small application keeps its stream table, and gains a DCB rule across its orders.
package main

import "github.com/tributary/tributary/internal/testkit/pgserver"

func main() { pgserver.Main(tour) }

package pgserver

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/jackc/pgx/v5"
)

// Node is a server of a Citus cluster.
type Node struct {
	Host string
	Port int
}

// URL returns a connection string of the coordinator, turned to this node.
func (n Node) URL(coordinator string) string {
	return With(With(coordinator, "host", n.Host), "port", strconv.Itoa(n.Port))
}

// Workers is empty without Citus.
func (s *Server) Workers() []Node { return s.Nodes[min(1, len(s.Nodes)):] }

// fromCitus takes the cluster that the coordinator's database knows as a pattern for each new database.
func fromCitus(ctx context.Context, _ Durability) (*Server, error) {
	s := &Server{
		URL: os.Getenv("TEST_CITUS_URL"), origin: "TEST_CITUS_URL", given: true, stop: func() error { return nil },
	}
	if s.URL == "" {
		return nil, errors.New("TEST_CITUS_URL is not set")
	}
	if _, err := serverVersion(ctx, s.URL); err != nil {
		return nil, err
	}
	conn, err := pgx.Connect(ctx, s.URL)
	if err != nil {
		return nil, err
	}
	defer conn.Close(ctx)
	rows, _ := conn.Query(ctx, `
		SELECT nodename, nodeport FROM pg_dist_node
		WHERE noderole = 'primary' AND citus_is_coordinator() AND EXISTS (SELECT FROM pg_dist_node WHERE groupid = 0)
		ORDER BY groupid`)
	if s.Nodes, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Node]); err != nil {
		return nil, fmt.Errorf("list the nodes; the database needs the extension citus: %w", err)
	}
	if len(s.Nodes) < 3 {
		return nil, errors.New("it must be a coordinator that has itself and at least two workers in pg_dist_node")
	}
	return s, nil
}

// formCluster joins a new database on the coordinator to its namesakes on the workers.
func (s *Server) formCluster(ctx context.Context, url string) error {
	for _, node := range s.Nodes {
		if err := execAt(ctx, node.URL(url), `CREATE EXTENSION citus`); err != nil {
			return err
		}
	}
	for i, node := range s.Nodes {
		sql := `SELECT citus_add_node($1, $2)`
		if i == 0 {
			sql = `SELECT citus_set_coordinator_host($1, $2)`
		}
		if err := execAt(ctx, url, sql, node.Host, node.Port); err != nil {
			return err
		}
	}
	return nil
}

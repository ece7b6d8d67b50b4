package redact

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/payload"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Request is migrate.Redaction, which says what the fields mean.
type Request struct {
	Stream, Tag string
	Positions   []int64
	Type        string
	Paths       []string
	Reason      string
	Apply       bool
}

// Check finds what is wrong with the request whatever the log holds.
func (r Request) Check() error {
	choices := 0
	for _, given := range []bool{r.Stream != "", r.Tag != "", len(r.Positions) > 0} {
		if given {
			choices++
		}
	}
	all := strings.Join(append([]string{r.Stream, r.Tag, r.Type, r.Reason}, r.Paths...), " ")
	switch {
	case choices != 1:
		return fmt.Errorf("%w: choose the events with one of --stream, --tag and --position", finding.ErrUsage)
	case strings.TrimSpace(r.Reason) == "":
		return fmt.Errorf("%w: a redaction goes on record; give --reason, such as a ticket's number", finding.ErrUsage)
	case !utf8.ValidString(all) || strings.ContainsRune(all, 0):
		return fmt.Errorf("%w: the request holds NUL, or bytes that are not UTF-8; remove them", finding.ErrUsage)
	}
	_, err := r.targets()
	return err
}

// streamTag is the tag of the stream that is asked for, by either flag, or "".
func (r Request) streamTag() string {
	switch {
	case r.Stream != "":
		return stream.Prefix + r.Stream
	case strings.HasPrefix(r.Tag, stream.Prefix):
		return r.Tag
	}
	return ""
}

// The roots that a path can have.
const (
	rootData     = ""
	rootMetadata = "metadata"
	rootExtra    = "extra"
	rootTags     = "tags"
)

// target is one path.
type target struct {
	text, root string
	// name is the column's, or the tags' key.
	name string
	path payload.Path
	hit  bool
}

type targets []*target

func (r Request) targets() (all targets, err error) {
	texts := r.Paths
	if len(texts) == 0 {
		texts = []string{"$", "$" + rootMetadata}
	}
	for _, text := range texts {
		t, err := parseTarget(text)
		if err != nil {
			return nil, badPath(text, err)
		}
		all = append(all, t)
	}
	return all, nil
}

func badPath(text string, cause error) error {
	return fmt.Errorf(`%w: --path %s: %w; write it as $.a.b, $."a-b", $.a[*].b, $.**.b, $.a[*] ? (@.id == 7), `+
		"$metadata.a, $extra.COLUMN or $tags.KEY", finding.ErrUsage, finding.ShellQuote(text), cause)
}

func parseTarget(text string) (t *target, err error) {
	t = &target{text: text}
	if t.root, t.path, err = payload.ParsePath(text); err != nil {
		return nil, err
	}
	var named bool
	switch t.root {
	case rootData, rootMetadata:
	case rootExtra:
		if t.name, t.path, named = t.path.Name(); !named {
			return nil, errors.New("it names no column")
		}
	case rootTags:
		if t.name, t.path, named = t.path.Name(); !named || len(t.path) > 0 {
			return nil, errors.New("it must name one key")
		}
		if ofStream.MatchString(t.name + ":") {
			return nil, errors.New("an event stays in its stream")
		}
	default:
		return nil, fmt.Errorf("there is no $%s", t.root)
	}
	return t, nil
}

// judge has the server evaluate filters, so that they mean what they do in a tag rule.
func judge(ctx context.Context, conn *pg.Conn) payload.Judge {
	return func(condition string, value []byte) (meets bool, err error) {
		const query = `SELECT jsonb_path_exists($1::text::jsonb, ('$ ? ' || $2::text)::jsonpath)`
		err = conn.QueryRow(ctx, query, string(value), condition).Scan(&meets)
		return meets, err
	}
}

func (all targets) checkFilters(ctx context.Context, conn *pg.Conn) error {
	for _, t := range all {
		for _, condition := range t.path.Filters() {
			if _, err := judge(ctx, conn)(condition, []byte(`{}`)); sqlstate.Rejected(err) {
				return badPath(t.text, err)
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}

// at returns those with a root and a name.
func (all targets) at(root, name string) (some targets) {
	for _, t := range all {
		if t.root == root && t.name == name {
			some = append(some, t)
		}
	}
	return some
}

// remove applies the paths to a payload, and notes which of them find something.
func (all targets) remove(text []byte, spare []string, j payload.Judge) (payload.Removal, error) {
	paths := make([]payload.Path, len(all))
	for i, t := range all {
		paths[i] = t.path
	}
	r, err := payload.Remove(text, paths, spare, j)
	for i, t := range all {
		t.hit = t.hit || r.Hit[i]
	}
	return r, err
}

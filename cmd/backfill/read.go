package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

type readFlags struct {
	item              dcb.Item
	after             int64
	limit             int
	follow, backwards bool
}

func (a *app) readCommand() *cobra.Command {
	var f readFlags
	cmd := &cobra.Command{
		Use:   "read",
		Short: "Print events, as a table or as JSON Lines",
		Long: `Read prints the events that have one of the types and all of the tags.
The table cuts long data short; --json prints everything.`,
		Example: `  backfill read --stream order-7
  backfill read --type OrderPlaced --tag customer:c7 --backwards --limit 10
  backfill read --after 48211 --follow --json | jq .data`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if a.streaming = true; cmd.Flags().Changed("limit") && f.limit < 1 {
				return errors.New("--limit must be above zero")
			}
			return nil
		},
		RunE: a.action(func(ctx context.Context, pool *pgxpool.Pool) error { return a.read(ctx, pool, f) }),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&f.item.Types, "type", nil, "events of this `TYPE`; repeat for any of several")
	flags.Func("tag", "events with this `KEY:VALUE`; repeat for all of several", func(tag string) error {
		f.item.Tags = append(f.item.Tags, tag)
		return nil
	})
	flags.Func("stream", "events of the stream with this `ID`", func(id string) error {
		f.item.Tags = append(f.item.Tags, streams.Tag(id))
		return nil
	})
	flags.Int64Var(&f.after, "after", 0, "events after this `POSITION`")
	flags.IntVar(&f.limit, "limit", 0, "stop after `N` events")
	flags.BoolVar(&f.backwards, "backwards", false, "newest first")
	flags.BoolVar(&f.follow, "follow", false, "go on with new events until Ctrl-C; while the log is closed, wait")
	cmd.MarkFlagsMutuallyExclusive("follow", "backwards")
	return cmd
}

func (a *app) read(ctx context.Context, pool *pgxpool.Pool, f readFlags) error {
	log, err := dcb.Open(ctx, pool, dcb.WithSchema(a.config.Schema))
	if err != nil {
		return err
	}
	options := []dcb.ReadOption{dcb.After(dcb.Position(f.after))}
	if f.backwards {
		options = append(options, dcb.Backwards())
	}
	events := log.Read(ctx, dcb.Query{f.item}, options...)
	if f.follow {
		events = log.Subscribe(ctx, dcb.Query{f.item}, dcb.Position(f.after))
	}
	printed := 0
	for event, err := range events {
		if f.follow && ctx.Err() != nil {
			break
		}
		if err == nil {
			err = a.printEvent(event, printed == 0)
		}
		if printed++; err != nil || printed == f.limit {
			return err
		}
	}
	if printed == 0 && !f.follow {
		fmt.Fprintln(a.stderr, "No event matches. Types and tags are case-sensitive, and a tag is written key:value.")
	}
	return nil
}

func (a *app) printEvent(e dcb.Recorded, first bool) error {
	if a.json {
		return writeJSON(a.stdout, newEventJSON(e), true)
	}
	const layout = "%8s  %-20s  %-20s  %-32s  %s\n"
	var rows string
	if first {
		rows = fmt.Sprintf(layout, "POSITION", "OCCURRED", "TYPE", "TAGS", "DATA")
	}
	occurred, data := "-", fmt.Sprintf("(%d bytes, not text)", len(e.Data))
	if !e.OccurredAt.IsZero() {
		occurred = e.OccurredAt.Format(time.RFC3339)
	}
	if utf8.Valid(e.Data) {
		if data = fmt.Sprintf("%.100s", e.Data); len(data) < len(e.Data) {
			data += "..."
		}
	}
	if e.LinkTo != 0 {
		data = fmt.Sprintf("(link to %d) %s", e.LinkTo, data)
	}
	rows += fmt.Sprintf(layout, fmt.Sprint(e.Position), occurred, oneLine(e.Type), oneLine(strings.Join(e.Tags, " ")),
		oneLine(data))
	_, err := io.WriteString(a.stdout, rows)
	return err
}

// eventJSON is one line of read --json. A payload that is JSON stands as such, and any other in base64.
type eventJSON struct {
	Position       dcb.Position     `json:"position"`
	ID             uuid.UUID        `json:"id"`
	Type           string           `json:"type"`
	Tags           []string         `json:"tags"`
	Versions       map[string]int64 `json:"versions,omitempty"`
	OccurredAt     time.Time        `json:"occurred_at,omitzero"`
	RecordedAt     time.Time        `json:"recorded_at"`
	Data           json.RawMessage  `json:"data,omitempty"`
	DataBase64     []byte           `json:"data_base64,omitzero"`
	Metadata       json.RawMessage  `json:"metadata,omitempty"`
	MetadataBase64 []byte           `json:"metadata_base64,omitzero"`
	Extra          json.RawMessage  `json:"extra,omitempty"`
	LinkTo         dcb.Position     `json:"link_to,omitempty"`
}

func newEventJSON(e dcb.Recorded) eventJSON {
	line := eventJSON{
		Position: e.Position, ID: e.ID, Type: e.Type, Tags: append([]string{}, e.Tags...), Versions: map[string]int64{},
		LinkTo:     e.LinkTo,
		OccurredAt: e.OccurredAt, RecordedAt: e.RecordedAt, Extra: e.Extra,
	}
	for _, v := range e.Versions {
		line.Versions[v.Tag] = v.Version
	}
	line.Data, line.DataBase64 = jsonOrBytes(e.Data)
	line.Metadata, line.MetadataBase64 = jsonOrBytes(e.Metadata)
	return line
}

func jsonOrBytes(payload []byte) (json.RawMessage, []byte) {
	if utf8.Valid(payload) && json.Valid(payload) {
		return payload, nil
	}
	return nil, payload
}

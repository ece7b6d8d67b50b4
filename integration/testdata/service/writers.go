package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

// The types, tags and streams are those of the tests' storm, so that the two contend.
func someType(r *rand.Rand) string   { return fmt.Sprint("T", r.IntN(6)) }
func someTag(r *rand.Rand) string    { return fmt.Sprint("t", r.IntN(8)) }
func someStream(r *rand.Rand) string { return fmt.Sprint(r.IntN(5)) }

// claim is what a writer saw before it appended. The test replays it.
type claim struct {
	Query dcb.Query
	Count int64
}

func streamClaim(stream string, version int64) claim {
	return claim{dcb.Query{{Tags: []string{streams.Tag(stream)}}}, version + 1}
}

// newEvents puts the claim in the first. A few are large, because large appends take another path.
func newEvents(r *rand.Rand, saw claim) ([]dcb.Event, note) {
	var n note
	events := make([]dcb.Event, 1+r.IntN(2))
	for i := range events {
		data := fmt.Appendf(nil, `{"owner": "service", "padding": %q}`, strings.Repeat("x", r.IntN(50)/49*70_000))
		events[i] = dcb.Event{ID: uuid.New(), Type: someType(r), Tags: []string{someTag(r)}, Data: data}
		n.IDs = append(n.IDs, events[i].ID)
	}
	var err error
	events[0].Metadata, err = json.Marshal(saw)
	check("encode a claim", err)
	return events, n
}

func count(ctx context.Context, store *dcb.Store, query dcb.Query) (n int64, head dcb.Position, err error) {
	for _, err := range store.Read(ctx, query, dcb.NoteHead(&head)) {
		if err != nil {
			return 0, 0, err
		}
		n++
	}
	return n, head, nil
}

// excuse returns nil for a conflict, if the claim has in fact been overtaken.
func excuse(ctx context.Context, store *dcb.Store, saw claim, cause error) error {
	if !errors.Is(cause, dcb.ErrConflict) {
		return cause
	}
	now, _, err := count(ctx, store, saw.Query)
	if err == nil && now == saw.Count {
		return fmt.Errorf("a false conflict on %v: %w", saw, cause)
	}
	return err
}

func (c client) facade(ctx context.Context, r *rand.Rand) (note, error) {
	facade, stream := streams.New(c.store), someStream(r)
	version, err := facade.CurrentVersion(ctx, stream)
	if err != nil {
		return note{}, err
	}
	saw := streamClaim(stream, version)
	events, n := newEvents(r, saw)
	result, err := facade.AppendToStream(ctx, stream, version, events...)
	if err == nil && result.Version != version+int64(len(events)) {
		return n, fmt.Errorf("%d events after version %d ended at %d", len(events), version, result.Version)
	}
	n.Position = result.Position
	return n, excuse(ctx, c.store, saw, err)
}

func decide(ctx context.Context, store *dcb.Store, r *rand.Rand) (note, error) {
	query := dcb.Query{{Tags: []string{someTag(r)}}, {Types: []string{someType(r)}, Tags: []string{someTag(r)}}}
	seen, head, err := count(ctx, store, query)
	if err != nil {
		return note{}, err
	}
	saw := claim{query, seen}
	events, n := newEvents(r, saw)
	n.Position, err = store.Append(ctx, events, dcb.Condition{FailIfMatch: query, After: head})
	return n, excuse(ctx, store, saw, err)
}

func (c client) decide(ctx context.Context, r *rand.Rand) (note, error) {
	return decide(ctx, c.store, r)
}

// transact reads before it asks for the gate, so it holds locks that an upgrade may want.
func (c client) transact(ctx context.Context, r *rand.Rand) (n note, err error) {
	level := []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.ReadCommitted, pgx.RepeatableRead}[r.IntN(3)]
	err = pgx.BeginTxFunc(ctx, c.pool, pgx.TxOptions{IsoLevel: level}, func(tx pgx.Tx) (err error) {
		if n, err = decide(ctx, c.store.WithTx(tx), r); err == nil && n.Position > 0 {
			_, err = tx.Exec(ctx, `INSERT INTO outbox VALUES ($1)`, int64(n.Position))
		}
		return err
	})
	if level == pgx.RepeatableRead && errors.Is(err, dcb.ErrStaleSnapshot) {
		return n, nil
	}
	return n, err
}

// repeater sends one append again and again, which must be stored once and always get the same answer.
func (c client) repeater() func(context.Context, *rand.Rand) (note, error) {
	events := []dcb.Event{{ID: uuid.New(), Type: "Repeated"}}
	once := dcb.Condition{FailIfMatch: dcb.Query{{Types: []string{"Repeated"}}}}
	var first dcb.Position
	return func(ctx context.Context, _ *rand.Rand) (note, error) {
		position, err := c.store.Append(ctx, events, once)
		switch {
		case err != nil:
			return note{}, err
		case first == 0:
			first = position
			return note{IDs: []uuid.UUID{events[0].ID}, Position: position}, nil
		case position != first:
			return note{}, fmt.Errorf("an append at position %d was repeated, and gave %d", first, position)
		}
		return note{Position: position}, nil
	}
}

// oldSQL knows only the table "ledger", and its role has no rights on the log.
type oldSQL struct{ pool *pgxpool.Pool }

func (o oldSQL) version(ctx context.Context, stream string) (version int64, err error) {
	const query = `SELECT coalesce(max(sequence_number), -1) FROM ledger WHERE stream_id = $1`
	err = o.pool.QueryRow(ctx, query, stream).Scan(&version)
	return version, err
}

func (o oldSQL) insert(ctx context.Context, r *rand.Rand) (note, error) {
	stream := someStream(r)
	version, err := o.version(ctx, stream)
	if err != nil {
		return note{}, err
	}
	n := note{IDs: []uuid.UUID{uuid.New()}}
	err = o.pool.QueryRow(ctx, `
		INSERT INTO ledger (event_id, stream_id, sequence_number, event_type, payload, metadata)
		VALUES ($1, $2, $3, $4, '{"owner": "service"}', $5) RETURNING global_position`,
		n.IDs[0], stream, version+1, someType(r), streamClaim(stream, version)).Scan(&n.Position)
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || refusal.Code != "23505" || refusal.ConstraintName != "ledger_stream_version" {
		return n, err
	}
	now, err := o.version(ctx, stream)
	if err == nil && now == version {
		err = fmt.Errorf("a false conflict on stream %s: %w", stream, refusal)
	}
	return n, err
}

package decide

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tributary/tributary/dcb"
)

// unknownEnd is a loader's end before its first read.
const unknownEnd = math.MaxInt64 - 1

// loader makes the reads of one attempt. They all stop at the first one's head.
type loader struct {
	log   *dcb.Store
	codec Codec
	end   dcb.Position
}

// load fills the state, and returns the condition that nothing it rests on has changed.
func (s *State) load(ctx context.Context, log *dcb.Store, codec Codec) ([]dcb.Condition, error) {
	l := loader{log: log, codec: codec, end: unknownEnd}
	if folders := s.needing[everyEvent]; len(folders) > 0 {
		if _, err := l.read(ctx, folders); err != nil {
			return nil, err
		}
	}
	if err := l.findAny(ctx, s.needing[anyEvent]); err != nil {
		return nil, err
	}
	for one := range slices.Chunk(s.needing[lastEvent], 1) {
		if _, err := l.read(ctx, one, dcb.Backwards(), dcb.Limit(1)); err != nil {
			return nil, err
		}
	}
	if len(s.folders) == 0 {
		return nil, nil
	}
	// However few events were read, each projection is true of the log up to the end.
	return []dcb.Condition{{FailIfMatch: queryOf(slices.Concat(s.needing[:]...)), After: l.end}}, nil
}

// findAny gives each folder an event, if there is one. They share a query, and leave it as they are served.
// So many cost one round trip if each has one event or none, and never more than three events each.
func (l *loader) findAny(ctx context.Context, folders []folder) error {
	waiting, after := slices.Clone(folders), dcb.Position(0)
	for limit := len(waiting); limit > 0; {
		got, err := l.read(ctx, waiting, dcb.After(after), dcb.Limit(limit))
		if err != nil || got.events < limit {
			return err
		}
		before := len(waiting)
		waiting, after = slices.DeleteFunc(waiting, folder.fed), got.last
		limit = min(len(waiting), max(2*(before-len(waiting)), 1))
	}
	return nil
}

type reading struct {
	events int
	last   dcb.Position
}

func (l *loader) read(ctx context.Context, folders []folder, options ...dcb.ReadOption) (got reading, _ error) {
	var head dcb.Position
	options = append(options, dcb.Before(l.end+1), dcb.NoteHead(&head))
	for event, err := range l.log.Read(ctx, queryOf(folders), options...) {
		if err == nil {
			err = feed(folders, event, l.codec)
		}
		if err != nil {
			return got, err
		}
		got = reading{got.events + 1, event.Position}
	}
	if l.end == unknownEnd {
		l.end = head
	}
	if head < l.end {
		return got, fmt.Errorf("%w: the log has lost events between two reads of the decision", dcb.ErrConflict)
	}
	return got, nil
}

func queryOf(folders []folder) dcb.Query {
	query := make(dcb.Query, len(folders))
	for i, f := range folders {
		query[i] = f.item()
	}
	return query
}

// Package sourcetest has sources for tests of generated SQL, which need no database.
package sourcetest

import (
	"testing"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Log is the usual schema.
var Log = pg.Log{Name: "dcb"}

// Plain has a position and the required fields, and nothing else.
func Plain(t *testing.T) *source.Source {
	t.Helper()
	table := tableOf(catalog.Columns{
		{
			Name: "id", Kind: catalog.Integer, Type: "bigint", BaseType: "int8",
			Fallback: "nextval('public.ev_id_seq'::regclass)", Serial: true, Sorted: true, NotNull: true,
		},
		{Name: "stream_id", Kind: catalog.Text, Type: "text", BaseType: "text", NotNull: true},
		{Name: "version", Kind: catalog.Integer, Type: "integer", BaseType: "int4", NotNull: true},
		{Name: "event_type", Kind: catalog.Text, Type: "text", BaseType: "text", NotNull: true},
		{Name: "data", Kind: catalog.JSON, Type: "jsonb", BaseType: "jsonb"},
	})
	table.Keys = []catalog.Key{
		{Name: "ev_pkey", Columns: table.Columns[:1]}, {Name: "one_version", Columns: table.Columns[1:3]},
	}
	return mapped(t, table, source.Mapping{TimeZone: "UTC", Fields: map[source.Field]string{
		"position": "id", "stream": "stream_id", "version": "version", "type": "event_type", "data": "data",
	}})
}

// Ornate has a key of two parts, an id, a local time, a condition, a constraint and unmapped columns.
func Ornate(t *testing.T) *source.Source {
	t.Helper()
	table := tableOf(catalog.Columns{
		{Name: "event_id", Kind: catalog.UUID, Type: "uuid", BaseType: "uuid", NotNull: true},
		{Name: "tenant", Kind: catalog.Text, Type: "character varying(20)", BaseType: "varchar", Length: 20},
		{Name: "account", Kind: catalog.UUID, Type: "uuid", BaseType: "uuid"},
		{Name: "version", Kind: catalog.Integer, Type: "bigint", BaseType: "int8"},
		{Name: "kind", Kind: catalog.Text, Type: "text", BaseType: "text"},
		{Name: "body", Kind: catalog.Bytes, Type: "bytea", BaseType: "bytea"},
		{Name: "made", Kind: catalog.Time, Type: "timestamp without time zone", BaseType: "timestamp"},
		{Name: "notes", Kind: "jsonb[]", Type: "jsonb[]", BaseType: "_jsonb", Reshaped: true},
		{Name: "txid", Kind: "xid8", Type: "xid8", BaseType: "xid8", Fallback: "pg_current_xact_id()"},
		{
			Name: "loud", Kind: catalog.Text, Type: "text", BaseType: "text",
			Fallback: "private.shout(kind)", Generated: true,
		},
	})
	table.Keys = []catalog.Key{
		{Name: "ev_pkey", Columns: table.Columns[:1]}, {Name: "one_version", Columns: table.Columns[1:4]},
	}
	table.Checks = []catalog.Check{{Name: "polite", Condition: "private.polite(kind)"}}
	return mapped(t, table, source.Mapping{
		Fields: map[source.Field]string{
			"id": "event_id", "stream": "tenant || '-' || account", "version": "version", "type": "kind",
			"data": "body", "occurred_at": "made",
		},
		Extra: []string{"notes", "txid", "loud"}, Where: "tenant <> 'test'", TimeZone: "Europe/Berlin",
	})
}

func tableOf(columns catalog.Columns) *catalog.Table {
	var number int16
	for _, c := range columns {
		number++
		c.Number, c.Quoted = number, c.Name
	}
	return &catalog.Table{
		Identity: catalog.Identity{Schema: "public", Name: "ev", Origin: "public.ev"},
		OID:      16384, Quoted: "public.ev", IsTable: true, Columns: columns,
	}
}

func mapped(t *testing.T, table *catalog.Table, m source.Mapping) *source.Source {
	t.Helper()
	m.EscapesKey, m.KeepsText = true, true
	kinds := map[source.Field]catalog.Kind{}
	for field, sql := range m.Fields {
		if c := table.Column(sql); c != nil {
			kinds[field] = c.Kind
		}
	}
	src, err := source.New(table, m, kinds)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

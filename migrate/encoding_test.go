package migrate_test

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestRulesTagAlikeInEveryEncoding(t *testing.T) {
	t.Parallel()
	// LATIN1 cannot hold the tags that are wide.
	cases := []struct {
		data, tag string
		wide      bool
	}{
		{data: `{"price": "\u20ac", "c": "x"}`, tag: "c:x"},
		{data: `{"price": "€😀\ud83d\ude00", "€": 1, "c": "é"}`, tag: "c:é"},
		{data: `{"c": "\u00e9\u00C9\u0041\u0022"}`, tag: `c:éÉA"`},
		{data: `{"odd": "\u0000\uD800\u00e9\udc00", "c": "\\u00e9\\\u00e9\n"}`, tag: "c:\\u00e9\\é\n"},
		{data: `{"c": "\u20ac\u0416\ud83d\ude00"}`, tag: "c:€Ж😀", wide: true},
		{data: `{"c": "€"}`, tag: "c:€", wide: true},
		{data: `{"c": "` + strings.Repeat(`\u00e9`, 511) + `"}`, tag: "c:" + strings.Repeat("é", 511)},
		{data: `{"c": "` + strings.Repeat(`\u00e9`, 512) + `"}`},
		{data: `{"c": "x\ud800"}`},
		{data: `{"c": "x", "cut": "\u00e9`},
		{data: "{\"c\": \"x\", \"bad\": \"\\u00e9\xff\"}"},
	}
	for _, encoding := range []string{"UTF8", "LATIN1", "SQL_ASCII"} {
		t.Run(encoding, func(t *testing.T) {
			db := pgtest.NewEncoded(t, encoding)
			db.Exec(`CREATE TABLE raw (id serial, stream text, version int, type text, data bytea)`)
			insertAll := func(stream string) {
				for version, c := range cases {
					const insert = `INSERT INTO raw VALUES (DEFAULT, $1, $2, 'E', $3)`
					_, err := db.Pool.Exec(t.Context(), insert, stream, version, []byte(c.data))
					pgtest.Must(t, err)
				}
			}
			insertAll("copied")
			log, _ := migrated(t, db, migrate.Config{Table: "raw", Tags: []string{"c=$.c"}})
			insertAll("by-sql")
			for _, c := range cases {
				logtest.Append(t, log, []dcb.Event{{Type: "E", Tags: []string{"stream:by-go"}, Data: []byte(c.data)}})
			}
			all := logtest.All(t, log)
			pgtest.Equal(t, len(all), 3*len(cases))
			for i, e := range all {
				c := cases[i%len(cases)]
				if c.wide && encoding == "LATIN1" {
					c.tag = ""
				}
				pgtest.Equal(t, strings.Join(e.Tags[:len(e.Tags)-1], " "), c.tag)
			}
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.log WHERE data IS NOT NULL OR raw_data IS NOT NULL`), 33)
		})
	}
}

package payload_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate/internal/payload"
)

func remove(t *testing.T, text, path string) (payload.Removal, error) {
	t.Helper()
	_, p, err := payload.ParsePath(path)
	pgtest.Must(t, err)
	return payload.Remove([]byte(text), []payload.Path{p}, []string{"spared"}, func(_ string, v []byte) (bool, error) {
		return bytes.Contains(v, []byte("ada")), nil
	})
}

func TestRemoveLeavesEveryOtherByte(t *testing.T) {
	for _, test := range []struct{ text, path, want string }{
		{`{"a": 1, "b": 2}`, `$.a`, `{"b": 2}`},
		{` { "z" :1.0e3 ,"a":[1] , "n":"\u0000\ud800" } `, `$.a`, ` { "z" :1.0e3 , "n":"\u0000\ud800" } `},
		{`{"a":1,"b":2,"\u0061":3}`, `$.a`, `{"b":2}`},
		{`{"a b":{"c":1,"d":2}}`, `$."a b".*`, `{"a b":{}}`},
		{`{"a":[{"e":1},{"e":2,"f":3},4]}`, `$.a[*].e`, `{"a":[{},{"f":3},4]}`},
		{`{"a":[{"e":1},{"e":2}]}`, `$.a.e`, `{"a":[{},{}]}`},
		{`{"a":["x","y"]}`, `$.a[0]`, `{"a":[null,"y"]}`},
		{`{"a":["x"]}`, `$.a[7]`, `{"a":["x"]}`},
		{`{"e":1,"a":[[{"e":{"e":2}}]]}`, `$.**.e`, `{"a":[[{}]]}`},
		{`[{"n":"ada","e":1},{"n":"bob","e":2}]`, `$[*] ? (@.n == "a)\"").e`, `[{"n":"ada"},{"n":"bob","e":2}]`},
		{`"{\"a\":1,\"b\":\"<\"}"`, `$.a`, `"{\"b\":\"<\"}"`},
		{`{"body":"{\"a\":1}","c":2}`, `$.body.a`, `{"body":"{}","c":2}`},
		{`"{\"a\":1}"`, `$`, `"{}"`},
		{`{"a":1,"spared":2}`, `$`, `{"spared":2}`},
		{`[1]`, `$`, `{}`},
		{`null`, `$`, `null`},
		{`<a>1</a>`, `$`, `{}`},
		{``, `$.a`, ``},
	} {
		got, err := remove(t, test.text, test.path)
		pgtest.Must(t, err)
		pgtest.Equal(t, string(got.Rest), test.want)
		pgtest.Equal(t, got.Hit[0], test.want != test.text)
		again, err := remove(t, test.want, test.path)
		pgtest.Must(t, err)
		pgtest.Equal(t, again.Hit[0], false)
	}
	_, err := remove(t, `a: 1`, `$.a`)
	pgtest.Fails(t, err, payload.ErrNotJSON)
}

func TestParsePathRefusesWhatItCannotFollow(t *testing.T) {
	for _, path := range []string{
		``, `a.b`, `$.`, `$.a-b`, `$.a[1 to 2]`, `$.a.size()`, `$.**`, `$ ? (@ == "`, `$."\x"`,
	} {
		_, _, err := payload.ParsePath(path)
		pgtest.Fails(t, err, nil)
	}
}

func FuzzRemove(f *testing.F) {
	f.Add(`{"a":[1,{"a":"{\"a\":2}"}], "b" : null}`, `$.**.a`)
	f.Add(`"[\"[1]\"]"`, `$[*][0]`)
	f.Fuzz(func(t *testing.T, text, path string) {
		if _, _, err := payload.ParsePath(path); err != nil {
			return
		}
		if got, err := remove(t, text, path); err == nil && text != "" && !json.Valid(got.Rest) {
			t.Fatalf("%q is not JSON", got.Rest)
		}
	})
}

package main

import (
	"bufio"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestFeedResumesAndFollows(t *testing.T) {
	_, log := logtest.New(t)
	server := httptest.NewServer(feed(log))
	defer server.Close()
	get := func(query, lastID string) *http.Response {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+query, nil)
		pgtest.Must(t, err)
		request.Header.Set("Last-Event-ID", lastID)
		response, err := server.Client().Do(request)
		pgtest.Must(t, err)
		return response
	}
	logtest.Append(t, log, logtest.Numbered(2, "t"))

	response := get("?tag=t", "1")
	defer response.Body.Close()
	logtest.Append(t, log, []dcb.Event{
		{Type: "Unwanted"},
		{Type: "Live", Tags: []string{"t"}, Data: []byte("a\n\nid: 9")},
	})
	var lines []string
	for scanner := bufio.NewScanner(response.Body); len(lines) < 6 && scanner.Scan(); {
		lines = append(lines, scanner.Text())
	}
	pgtest.Equal(t, lines, []string{
		"id: 2", `data: {"type":"Numbered","tags":["t"],"data":"1"}`, "",
		"id: 4", `data: {"type":"Live","tags":["t"],"data":"a\n\nid: 9"}`, "",
	})

	for query, lastID := range map[string]string{"?tag=": "", "": "soon"} {
		bad := get(query, lastID)
		pgtest.Must(t, bad.Body.Close())
		pgtest.Equal(t, bad.StatusCode, http.StatusBadRequest)
	}
}

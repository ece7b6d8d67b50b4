package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/tributary/tributary/dcb"
)

// feed serves the events that match ?type= and ?tag= as server-sent events. Each one's id is its position,
// which a browser sends back as Last-Event-ID when it reconnects.
func feed(log *dcb.Store) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		after, err := strconv.ParseInt(cmp.Or(r.Header.Get("Last-Event-ID"), "0"), 10, 64)
		if err != nil {
			http.Error(w, "Last-Event-ID must be a position", http.StatusBadRequest)
			return
		}
		query := dcb.Query{{Types: r.URL.Query()["type"], Tags: r.URL.Query()["tag"]}}
		// A subscription may have nothing to say for a long time, so a read of no events checks the query.
		for _, err := range log.Read(r.Context(), query, dcb.Before(0)) {
			if errors.Is(err, dcb.ErrInvalid) {
				http.Error(w, err.Error(), http.StatusBadRequest)
			} else {
				http.Error(w, "the log cannot be read now", http.StatusServiceUnavailable)
			}
			return
		}

		w.Header().Set("Content-Type", "text/event-stream")
		w.Header().Set("Cache-Control", "no-cache")
		out := http.NewResponseController(w)
		if out.Flush() != nil {
			return
		}
		for event, err := range log.Subscribe(r.Context(), query, dcb.Position(after)) {
			if err != nil || send(w, event) != nil || out.Flush() != nil {
				return
			}
		}
	}
}

// send wraps the event in JSON, so that no line break in it can end the message.
func send(w http.ResponseWriter, event dcb.Recorded) error {
	message, err := json.Marshal(struct {
		Type string   `json:"type"`
		Tags []string `json:"tags"`
		Data string   `json:"data"`
	}{event.Type, event.Tags, string(event.Data)})
	if err == nil {
		_, err = fmt.Fprintf(w, "id: %d\ndata: %s\n\n", event.Position, message)
	}
	return err
}

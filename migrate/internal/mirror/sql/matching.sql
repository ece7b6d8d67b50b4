-- Whether the event e is the copy of the row r.
{{if .Source.KeepsPositions}}e.position = r.position{{else}}e.tags[1] = r.tag AND e.versions[1] = r.version{{end}}

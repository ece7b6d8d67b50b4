{{- $extra := printf "coalesce(e.extra, (SELECT extra FROM %s.returned back WHERE back.position = t.position))" .Log -}}
CASE WHEN {{$extra}} IS NULL THEN ({{.Otherwise}})::{{.Type}}
     ELSE (SELECT {{.Quoted}} FROM json_to_record({{$extra}}) kept({{.Quoted}} {{.Type}})) END

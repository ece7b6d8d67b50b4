SELECT stream_name, message.* FROM {{.Table}} message JOIN {{.Schema}}.streams USING (stream_id)

RAISE unique_violation USING MESSAGE = 'old code has the stream at that version, or past it',
            HINT = 'it has used versions that the log has no events for; append to this stream through it';
